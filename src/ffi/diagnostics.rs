//! The troubles of a run.

use std::ffi::c_int;

use super::tables::{TableHandle, give_table};
use crate::project::Project;

/// Makes a table of the failures, warnings and notices of the latest run, or of the one under way:
/// `severity`, `kind`, `start`, `end`, `periods`, `node`, `link`, `cause`.
///
/// They last until the next `EN_initH`, a change of the network's structure, or `EN_close`.
///
/// # Safety
/// The caller frees `*table` with `WM_deletetable`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_diagnostics(ph: *mut Project, table: *mut *mut TableHandle) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        give_table(ph, table, |project| project.require_open().map(|()| project.diagnostics()))
    }
}
