//! Pipe segments, checkpoints and copies of a project.

use std::ffi::{c_char, c_int, c_void};
use std::ptr;

use super::additions::on_project;
use super::guard::{guard, guard_default};
use super::pointers::{Array, Out, OutArray, OutStr, Str};
use super::tables::{TableHandle, give_table};
use crate::error::{Code, Error, Result};
use crate::network::readable;
use crate::project::{Mismatch, Project};

fn too_small(needed: usize) -> Error {
    Error::new(Code::BufferTooSmall, format!("{needed} bytes are needed"))
}

fn segments_text(project: &Project, link: c_int) -> Result<String> {
    Ok(project.segments(project.link_at(link)?)?.to_string())
}

fn get_segments(project: &Project, link: c_int, buffer: *mut c_char, size: c_int) -> Result<()> {
    // SAFETY: every caller is an export, whose own caller vouches for `size` bytes.
    let place = unsafe { OutStr::new(buffer) };
    place.put_within(b"", size);
    let text = segments_text(project, link)?;
    match usize::try_from(size) {
        _ if buffer.is_null() => Err(Code::NullArgument.into()),
        Ok(size) if size > text.len() => {
            place.put(text.as_bytes(), text.len());
            Ok(())
        }
        _ => Err(too_small(text.len() + 1)),
    }
}

fn set_segments(project: &mut Project, link: c_int, text: Str) -> Result<()> {
    let link = project.link_at(link)?;
    project.require_unbegun_quality()?;
    project.set_segments(link, &readable(text.bytes()).parse()?)
}

/// Gives the water in a link now: `+` or `-` for its direction, then a share of the link's volume
/// and a quality for each segment, from the end where water leaves: `-;0.5;8.5;0.3;8;0.2;8.2`.
///
/// Still water has `+`. A link that holds none gives its direction alone. A buffer that is too small
/// is error 510 and is left empty; `WM_getsegmentssize` gives the size.
///
/// # Safety
/// `segments` has room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn EN_getinitsegments(
    ph: *mut Project,
    link: c_int,
    segments: *mut c_char,
    size: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { guard(ph, |project| get_segments(project, link, segments, size)) }
}

/// `EN_getinitsegments` in the legacy interface.
///
/// # Safety
/// `segments` has room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn ENgetinitsegments(
    link: c_int,
    segments: *mut c_char,
    size: c_int,
) -> c_int {
    guard_default(|project| get_segments(project, link, segments, size))
}

/// `ENgetinitsegments`, as Sunela and Puust (2015) spell it.
///
/// # Safety
/// `segments` has room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn ENgetinitisegments(
    link: c_int,
    segments: *mut c_char,
    size: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { ENgetinitsegments(link, segments, size) }
}

/// Fills a link with segments, after `EN_initQ` and before the first `EN_runQ` (else error 105).
///
/// Shares that sum to within 1 % of one are rescaled; other malformed text is error 202. If the
/// flow then runs the other way, the water stays where it is.
///
/// # Safety
/// `segments` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn EN_setinitsegments(
    ph: *mut Project,
    link: c_int,
    segments: *const c_char,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { guard(ph, |project| set_segments(project, link, Str::new(segments))) }
}

/// `EN_setinitsegments` in the legacy interface.
///
/// # Safety
/// `segments` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn ENsetinitsegments(link: c_int, segments: *const c_char) -> c_int {
    // SAFETY: as the caller vouches.
    guard_default(|project| set_segments(project, link, unsafe { Str::new(segments) }))
}

/// Gives the size of the buffer that `EN_getinitsegments` needs for a link now, the NUL included.
///
/// # Safety
/// `size` is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getsegmentssize(
    ph: *mut Project,
    link: c_int,
    size: *mut c_int,
) -> c_int {
    let needed = |project: &Project| {
        c_int::try_from(segments_text(project, link)?.len() + 1).or(Err(Code::OutOfMemory.into()))
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| Out::new(size).give(needed(project), 0)) }
}

/// Writes a checkpoint of the run, at any moment of it or after its end. A failure leaves an
/// existing file as it was.
///
/// # Safety
/// `path` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_savestate(ph: *mut Project, path: *const c_char) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| project.save_state(&Str::new(path).path())) }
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
    unsafe { load(ph, mismatches, |project| project.load_state(&Str::new(path).path())) }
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

/// Copies a project, with any run that is under way. The copy writes no report and no results file.
///
/// # Safety
/// The caller frees `*copy` with `EN_deleteproject`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_cloneproject(ph: *mut Project, copy: *mut *mut Project) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        let copy = Out::new(copy);
        copy.put(ptr::null_mut());
        on_project(ph, |project| {
            copy.current()?;
            copy.put(Box::into_raw(Box::new(project.clone())));
            Ok(())
        })
    }
}
