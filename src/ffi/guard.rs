//! The one boundary between C and the project: null handles, panics and error numbers.

use std::any::Any;
use std::cell::UnsafeCell;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

use once_cell::sync::Lazy;
use parking_lot::ReentrantMutex;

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
