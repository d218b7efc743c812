//! The water in a pipe, as text.

use std::ffi::{c_char, c_int};

use super::guard::{guard, guard_default, on_project};
use super::pointers::{Out, OutStr, Str, too_small};
use crate::error::{Code, Result};
use crate::project::Project;
use crate::text::readable;

fn segments_text(project: &Project, link: c_int) -> Result<String> {
    Ok(project.segments(project.link_at(link)?)?.to_string())
}

fn get_segments(project: &Project, link: c_int, place: OutStr, size: c_int) -> Result<()> {
    place.put_within(b"", size);
    let text = segments_text(project, link)?;
    match usize::try_from(size) {
        _ if place.is_null() => Err(Code::NullArgument.into()),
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
    unsafe { guard(ph, |project| get_segments(project, link, OutStr::new(segments), size)) }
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
    // SAFETY: as the caller vouches.
    guard_default(|project| get_segments(project, link, unsafe { OutStr::new(segments) }, size))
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
