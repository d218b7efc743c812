//! Checkpoints, and copies of a project.

use std::ffi::{c_char, c_int, c_void};

use super::guard::{give_boxed, on_project};
use super::pointers::{Array, Out, OutArray, Str, too_small};
use super::tables::{TableHandle, give_table};
use crate::error::{Code, Result};
use crate::project::{Mismatch, Project};

/// Writes a checkpoint of the run, at any moment of it or after its end. A failure leaves an
/// existing file as it was.
///
/// # Safety
/// `path` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_savestate(ph: *mut Project, path: *const c_char) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| project.save_state(Str::new(path).path())) }
}

/// Copies a checkpoint into memory, and gives its length in `needed`. With a NULL buffer it gives
/// only the length. A buffer that is too small is error 510.
///
/// # Safety
/// `buffer` is NULL or has room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_savestatebuffer(
    ph: *mut Project,
    buffer: *mut c_void,
    size: usize,
    needed: *mut usize,
) -> c_int {
    // SAFETY: as the caller vouches.
    let (mut buffer, needed) = unsafe { (OutArray::new(buffer.cast::<u8>()), Out::new(needed)) };
    needed.put(0);
    let copy = |project: &mut Project| {
        let bytes = project.state()?;
        needed.put(bytes.len());
        if !buffer.is_null() && size < bytes.len() {
            return Err(too_small(bytes.len()));
        }
        let places = buffer.places(bytes.len()).unwrap_or_default();
        places.iter_mut().zip(bytes).for_each(|(place, byte)| _ = place.write(byte));
        Ok(())
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, copy) }
}

/// # Safety
/// As [`give_table`].
unsafe fn load(
    handle: *mut Project,
    mismatches: *mut *mut TableHandle,
    load: impl FnOnce(&mut Project) -> Result<Vec<Mismatch>>,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        match mismatches.is_null() {
            true => on_project(handle, |project| load(project).map(drop)),
            false => give_table(handle, mismatches, |project| Ok(Mismatch::table(&load(project)?))),
        }
    }
}

/// Goes on from a checkpoint file. Call it after `EN_initH` and `EN_initQ`, or with no solver open
/// to have those of the checkpoint opened; then go on with `EN_runH` and `EN_runQ`.
///
/// Elements are found by ID. Unless it is NULL, `mismatches` gets a table of those that the model
/// does not share with the checkpoint: `element`, `id`, `difference`, `message`. A file that is
/// cut off or damaged is error 513, and leaves the project as it was.
///
/// # Safety
/// `path` is a C string. The caller frees `*mismatches` with `WM_deletetable`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_loadstate(
    ph: *mut Project,
    path: *const c_char,
    mismatches: *mut *mut TableHandle,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { load(ph, mismatches, |project| project.load_state(Str::new(path).path())) }
}

/// As `WM_loadstate`, from memory.
///
/// # Safety
/// `buffer` holds `size` bytes. The caller frees `*mismatches` with `WM_deletetable`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_loadstatebuffer(
    ph: *mut Project,
    buffer: *const c_void,
    size: usize,
    mismatches: *mut *mut TableHandle,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        let bytes = Array::new(buffer.cast::<u8>());
        load(ph, mismatches, |project| {
            project.restore_state(bytes.items(size).ok_or(Code::NullArgument)?)
        })
    }
}

/// Copies a project, with any run that is under way. The copy writes none of the original's files.
///
/// # Safety
/// The caller frees `*copy` with `EN_deleteproject`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_cloneproject(ph: *mut Project, copy: *mut *mut Project) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { give_boxed(ph, copy, |project| Ok(project.clone())) }
}
