//! Ctrl-C ends any command at once, and leaves every file as it was or whole.

use std::{io, thread};

use epanet2::Draft;

/// If this fails, Ctrl-C still ends the command, but may leave hidden drafts.
pub fn handle() {
    _ = thread::Builder::new().spawn(|| -> io::Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        runtime.block_on(tokio::signal::ctrl_c())?;
        Draft::abandon_all();
        tell!("\nwatermain: interrupted");
        // A shell leaves its loop only if the command dies of the signal.
        #[cfg(unix)]
        // SAFETY: neither call touches memory.
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
        std::process::exit(130)
    });
}
