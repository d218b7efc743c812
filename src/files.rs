//! Writing a file so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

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
    let (mut new, new_path) = match create_in(folder) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied && old.is_some() => {
            return fs::write(path, contents);
        }
        other => other?,
    };
    let written = old
        .map_or(Ok(()), |old| new.set_permissions(old.permissions()))
        .and_then(|()| new.write_all(contents))
        .and_then(|()| new.sync_data());
    drop(new);
    written
        .and_then(|()| fs::rename(&new_path, path))
        .inspect_err(|_| _ = fs::remove_file(new_path))
}

/// A new hidden file. A random name would leave a record of the thread that valgrind calls a leak.
fn create_in(folder: &Path) -> io::Result<(File, PathBuf)> {
    let mut attempt = 0_u32;
    loop {
        let path = folder.join(format!(".watermain-{}-{attempt}", std::process::id()));
        match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            created => return Ok((created?, path)),
        }
    }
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
