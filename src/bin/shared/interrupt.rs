//! Ctrl-C ends a command at once, and leaves every file as it was or whole.

use std::io::{Write, stderr};

use epanet2::internal::Draft;

/// If the handler cannot be set, Ctrl-C still ends the command, but may leave hidden drafts.
pub fn handle() {
    _ = ctrlc::set_handler(|| end());
    // A limit on the size of files is then an error, as a full disk is.
    #[cfg(unix)]
    // SAFETY: it touches no memory.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

fn end() -> ! {
    Draft::abandon_all();
    _ = writeln!(stderr(), "\n{}: interrupted", env!("CARGO_BIN_NAME"));
    // A shell leaves its loop only if the command dies of the signal.
    #[cfg(unix)]
    // SAFETY: they touch no memory.
    unsafe {
        libc::signal(libc::SIGINT, libc::SIG_DFL);
        libc::raise(libc::SIGINT);
    }
    std::process::exit(130)
}
