//! Writing a file so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// Makes `contents` the contents of `path`, all at once.
///
/// Links are followed and permissions kept. A device or a pipe, or a file in a folder that takes
/// no new ones, cannot be replaced, and is written in place.
pub fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    match &old {
        Some(old) if !old.is_file() => return fs::write(path, contents),
        // Renaming would get round a file's being read-only.
        Some(_) => drop(File::options().write(true).open(path)?),
        None => {}
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
    let created =
        tempfile::Builder::new().prefix(".watermain").make_in(folder, |at| File::create_new(at));
    let mut new = match created {
        Err(error) if error.kind() == ErrorKind::PermissionDenied && old.is_some() => {
            return fs::write(path, contents);
        }
        other => other?,
    };
    if let Some(old) = old {
        new.as_file().set_permissions(old.permissions())?;
    }
    new.write_all(contents)?;
    new.as_file().sync_data()?;
    new.persist(path).map(drop).map_err(|failure| failure.error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_of_the_old_file_never_sees_the_new() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("net.inp");
        replace(&path, b"old")?;
        let reader = File::open(&path)?;
        replace(&path, b"new")?;
        assert_eq!(io::read_to_string(reader)?, "old");
        assert_eq!(fs::read(&path)?, b"new");
        assert_eq!(fs::read_dir(&folder)?.count(), 1);
        Ok(())
    }

    #[test]
    fn a_folder_or_a_missing_folder_is_an_error() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        assert!(replace(folder.path(), b"new").is_err());
        assert!(replace(&folder.path().join("missing/net.inp"), b"new").is_err());
        assert_eq!(fs::read_dir(&folder)?.count(), 0);
        Ok(())
    }

    #[cfg(unix)]
    #[test]
    fn links_are_followed_and_permissions_kept() -> io::Result<()> {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir()?;
        let (file, link) = (folder.path().join("net.inp"), folder.path().join("link.inp"));
        fs::write(&file, b"old")?;
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640))?;
        symlink(&file, &link)?;
        replace(&link, b"new")?;
        assert_eq!(fs::read(&file)?, b"new");
        assert_eq!(fs::metadata(&file)?.permissions().mode() & 0o777, 0o640);
        Ok(())
    }
}
