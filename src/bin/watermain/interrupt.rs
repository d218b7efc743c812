//! Ctrl-C ends any command at once, and leaves every file as it was or whole.

use std::task::Poll;
use std::{io, thread};

use epanet2::Draft;

/// If this fails, Ctrl-C still ends the command, but may leave hidden drafts.
pub fn handle() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    // The first poll installs the handler, which must be there before the first draft is.
    let mut pressed = Box::pin(tokio::signal::ctrl_c());
    let first = runtime.block_on(std::future::poll_fn(|it| Poll::Ready(pressed.as_mut().poll(it))));
    let is_pressed = first?.is_ready();
    let wait = move || {
        if is_pressed || runtime.block_on(pressed).is_ok() {
            end()
        }
    };
    thread::Builder::new().spawn(wait).map(drop).inspect_err(|_| restore_default())
}

fn end() -> ! {
    Draft::abandon_all();
    tell!("\nwatermain: interrupted");
    // A shell leaves its loop only if the command dies of the signal.
    restore_default();
    #[cfg(unix)]
    // SAFETY: it touches no memory.
    unsafe {
        libc::raise(libc::SIGINT);
    }
    std::process::exit(130)
}

fn restore_default() {
    #[cfg(unix)]
    // SAFETY: it touches no memory.
    unsafe {
        libc::signal(libc::SIGINT, libc::SIG_DFL);
    }
}
