//! Small additions to EPANET's interface. `include/watermain.h` is generated from all `WM_` calls.

use std::ffi::{c_char, c_int};

use super::calls::{links, nodes};
use super::guard::{guard, guard_default};
use super::pointers::{Array, OutStr};
use crate::error::{Code, Error, Result};
use crate::physics::Physics;
use crate::project::Project;

/// Runs `call` on a project, or on that of the legacy interface if `handle` is null.
///
/// # Safety
/// `handle` is null or a live project that no other thread is using.
pub(super) unsafe fn on_project(
    handle: *mut Project,
    call: impl FnOnce(&mut Project) -> Result<()>,
) -> c_int {
    // SAFETY: as the caller vouches.
    if handle.is_null() { guard_default(call) } else { unsafe { guard(handle, call) } }
}

/// Describes the latest error of a project, with its line and cause where those are known.
///
/// The text is UTF-8, and empty if no call has failed yet. Calls that succeed leave it as it is.
///
/// # Safety
/// `message` has room for `size` bytes. No more are written, the NUL included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_lasterror(
    ph: *mut Project,
    message: *mut c_char,
    size: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            let text = project.last_error.as_ref().map(ToString::to_string).unwrap_or_default();
            OutStr::new(message).put_within(text.as_bytes(), size);
            Ok(())
        })
    }
}

/// Sets one property of the first `count` nodes, as `EN_setnodevalue` would one by one.
///
/// It stops at the first value that is refused; `WM_lasterror` then names the node.
///
/// # Safety
/// `values` holds `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setnodevalues(
    ph: *mut Project,
    property: c_int,
    values: *const f64,
    count: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| nodes::set_values(project, property, Array::new(values), count))
    }
}

/// Sets one property of the first `count` links, as `EN_setlinkvalue` would one by one.
///
/// It stops at the first value that is refused; `WM_lasterror` then names the link.
///
/// # Safety
/// `values` holds `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setlinkvalues(
    ph: *mut Project,
    property: c_int,
    values: *const f64,
    count: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| links::set_values(project, property, Array::new(values), count))
    }
}

/// The physics that gives EPANET 2.3.5's numbers, quirks included.
pub const WM_EPANET: c_int = 0;
/// The physics that corrects EPANET's quirks.
pub const WM_STRICT: c_int = 1;

/// Chooses `WM_EPANET` or `WM_STRICT` for this and every later model of the project.
///
/// It gives 262 while a solver is open. Until it is called, each model that is opened takes the
/// physics named in the environment variable `WATERMAIN_PHYSICS`.
///
/// # Safety
/// `ph` is null or a live project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setphysics(ph: *mut Project, physics: c_int) -> c_int {
    let cause = || format!("the physics is {WM_EPANET} or {WM_STRICT}, not {physics}");
    let chosen = Physics::from_code(physics).ok_or_else(|| Error::new(Code::InvalidCode, cause()));
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| project.set_physics(chosen?)) }
}

/// Gives the physics of the project: `WM_EPANET` or `WM_STRICT`.
///
/// # Safety
/// `physics` is null or points to an int.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getphysics(ph: *mut Project, physics: *mut c_int) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            *physics.as_mut().ok_or(Code::NullArgument)? = project.physics().code();
            Ok(())
        })
    }
}
