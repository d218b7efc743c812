//! EPANET's own command line: `runepanet INPUT REPORT [OUTPUT]`.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use epanet2::{Files, Project, ReportTarget};

/// What EPANET's program exits with after any error.
const FAILURE: u8 = 100;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let (Some(input), Some(report)) = (arguments.next(), arguments.next()) else {
        _ = writeln!(
            stderr(),
            "Usage: runepanet <input_filename> <report_filename> [<binary_filename>]"
        );
        return ExitCode::from(2);
    };
    let named = |path: &PathBuf| !path.as_os_str().is_empty();
    let report =
        Some(report).filter(named).map_or(ReportTarget::StandardOutput, ReportTarget::File);
    let files = Files { report, output: arguments.next().filter(named) };

    // Scripts look for these lines. A closed pipe is no reason to give up the run.
    _ = writeln!(stdout(), "\n... Running EPANET Version 2.3.5 (Watermain)");
    let (on_terminal, mut last_shown) = (stderr().is_terminal(), Instant::now());
    let outcome = Project::new().run(&input, &files, |progress| {
        if on_terminal && last_shown.elapsed() >= PROGRESS_INTERVAL {
            _ = write!(stderr(), "\r    {:46}\r", progress.to_string());
            last_shown = Instant::now();
        }
    });
    if on_terminal {
        _ = write!(stderr(), "\r{:50}\r", "");
    }
    let verdict = match &outcome {
        Ok(None) => "ran successfully".into(),
        Ok(Some(_)) => "ran with warnings - check the Status Report".into(),
        Err(error) => format!("failed with Error {}: {}", error.code().code(), error.code().text()),
    };
    _ = writeln!(stdout(), "\n... EPANET {verdict}.");
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if let Some(cause) = error.cause() {
        _ = writeln!(stderr(), "{cause}");
    }
    ExitCode::from(FAILURE)
}
