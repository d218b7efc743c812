//! Finding a source's files, and telling workbooks from text.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::text::TextFile;
use super::{Reading, Sheet, workbook};
use crate::companion::site::SeriesFormat;

const MOST_FILES: usize = 100_000;

/// The one sheet of a text file, or those of a workbook.
pub fn sheets_of(path: &Path, format: &SeriesFormat) -> Reading<Vec<Box<dyn Sheet>>> {
    let failure = |cause: String| format!("{}: {cause}", path.display());
    // A pipe could not be read twice.
    if path.metadata().is_ok_and(|it| !it.is_file()) {
        return Err(failure("not a file; name several files by a pattern such as *.csv".into()));
    }
    let mut start = Vec::new();
    File::open(path)
        .and_then(|file| file.take(16).read_to_end(&mut start))
        .map_err(|error| failure(error.to_string()))?;
    match start.as_slice() {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook::sheets(path, format),
        b"SQLite format 3\0" => Err("a database; write `url = \"sqlite:FILE\"` in a site".into()),
        _ => TextFile::open(path, format).map(|file| vec![Box::new(file) as _]),
    }
    .map_err(failure)
}

/// The sheets of the files that `pattern` names, counting from `folder`, in order of name.
pub fn sheets_matching(
    folder: &Path,
    pattern: &str,
    format: &SeriesFormat,
) -> Reading<Vec<Box<dyn Sheet>>> {
    let plain = folder.join(pattern);
    if plain.exists() || !pattern.contains(['*', '?', '[']) {
        return sheets_of(&plain, format);
    }
    let whole = PathBuf::from(glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let paths = glob::glob_with(&whole.to_string_lossy(), options)
        .map_err(|error| format!("`{pattern}` is not a pattern: {}", error.msg))?;
    let mut sheets = Vec::new();
    for path in paths {
        let path = path.map_err(|error| error.to_string())?;
        // Excel keeps such a file beside a workbook that is open.
        let is_lock = path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"~$"));
        if !is_lock && path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) {
            sheets.extend(sheets_of(&path, format)?);
        }
        if sheets.len() > MOST_FILES {
            return Err(format!("more than {MOST_FILES} files match `{pattern}`"));
        }
    }
    match sheets.is_empty() {
        true => Err(format!("no file matches {}", plain.display())),
        false => Ok(sheets),
    }
}
