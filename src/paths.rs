//! File names as C callers and input files give them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::error::{Code, Error};

#[cfg(unix)]
pub fn path_from_bytes(name: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into()
}

#[cfg(not(unix))]
pub fn path_from_bytes(name: &[u8]) -> PathBuf {
    crate::network::readable(name).into_owned().into()
}

/// Whether two names lead to one existing file, other than a device.
pub fn is_same(a: &Path, b: &Path) -> bool {
    // Most files differ in size, which is quicker to learn than where links lead.
    let size = |path| fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| file.len());
    size(a).is_some_and(|len| Some(len) == size(b))
        && fs::canonicalize(a).is_ok_and(|a| fs::canonicalize(b).is_ok_and(|b| a == b))
}

/// Turns a failure of the system into `code`, with the file and the reason.
pub fn cannot_use(code: Code, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::new(code, format!("{}: {cause}", path.display()))
}
