//! The one boundary between C and the project: null handles, panics and error numbers.

use std::any::Any;
use std::cell::UnsafeCell;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use once_cell::sync::Lazy;
use parking_lot::ReentrantMutex;

use super::pointers::Out;
use crate::error::{Code, Error, Result, Warning};
use crate::project::Project;

/// The project of the legacy interface. The lock is reentrant because a callback may call back.
static DEFAULT_PROJECT: Lazy<ReentrantMutex<UnsafeCell<Project>>> =
    Lazy::new(|| UnsafeCell::new(Project::legacy()).into());

/// What a call that succeeds returns to C.
pub trait Success {
    fn code(self) -> c_int;
}

impl Success for () {
    #[inline]
    fn code(self) -> c_int {
        0
    }
}

impl Success for Option<Warning> {
    #[inline]
    fn code(self) -> c_int {
        self.map_or(0, Warning::code)
    }
}

/// Runs `call` on a project, and gives its outcome as EPANET's number.
///
/// # Safety
/// `handle` is null or a live project that no other thread is using.
#[inline]
pub unsafe fn guard<T: Success>(
    handle: *mut Project,
    call: impl FnOnce(&mut Project) -> Result<T>,
) -> c_int {
    // SAFETY: as the caller vouches. Only a callback can reach the project during `call`, and
    // the project makes callbacks only where it lends itself out whole.
    let Some(project) = (unsafe { handle.as_mut() }) else { return Code::NoNetwork.code() };
    match catch_unwind(AssertUnwindSafe(|| call(project))) {
        Ok(Ok(success)) => success.code(),
        Ok(Err(error)) => fail(project, error),
        Err(panic) => recover(project, &*panic),
    }
}

/// As [`guard`], on the project of the legacy interface.
#[inline]
pub fn guard_default<T: Success>(call: impl FnOnce(&mut Project) -> Result<T>) -> c_int {
    let project = DEFAULT_PROJECT.lock();
    // SAFETY: the project lives for ever, and the lock keeps other threads out.
    unsafe { guard(project.get(), call) }
}

/// Runs `call` on a project, or on that of the legacy interface if `handle` is null.
///
/// # Safety
/// `handle` is null or a live project that no other thread is using.
pub unsafe fn on_project(
    handle: *mut Project,
    call: impl FnOnce(&mut Project) -> Result<()>,
) -> c_int {
    // SAFETY: as the caller vouches.
    if handle.is_null() { guard_default(call) } else { unsafe { guard(handle, call) } }
}

/// Hands what `make` gives to a C caller, or null if it fails.
///
/// # Safety
/// `handle` is as [`on_project`] asks, and `place` is null or valid.
pub unsafe fn give_boxed<T>(
    handle: *mut Project,
    place: *mut *mut T,
    make: impl FnOnce(&mut Project) -> Result<T>,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        let place = Out::new(place);
        place.put(ptr::null_mut());
        on_project(handle, |project| {
            place.required()?.put(Box::into_raw(Box::new(make(project)?)));
            Ok(())
        })
    }
}

/// # Safety
/// `boxed` is null, or came from [`give_boxed`] and is not used again.
pub unsafe fn delete_boxed<T>(boxed: *mut T) -> c_int {
    if !boxed.is_null() {
        // SAFETY: as the caller vouches.
        drop(unsafe { Box::from_raw(boxed) });
    }
    0
}

#[cold]
#[inline(never)]
fn fail(project: &mut Project, error: Error) -> c_int {
    let code = error.code().code();
    project.last_error = Some(error);
    code
}

#[cold]
#[inline(never)]
fn recover(project: &mut Project, panic: &(dyn Any + Send)) -> c_int {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
    project.abandon_run();
    fail(project, Error::new(Code::Internal, text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_with_its_message() {
        let mut project = Project::new();
        // SAFETY: the project is live and this thread's own.
        let code = unsafe { guard(&raw mut project, |_| -> Result<()> { panic!("broken") }) };
        assert_eq!(code, 500);
        assert_eq!(project.last_error.unwrap().cause(), Some("broken"));
    }
}
