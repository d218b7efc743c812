//! Opening, saving and closing.

use std::ffi::c_char;
use std::hint::black_box;

use super::*;
use crate::error::Warning;
use crate::network::{FlowUnits, HeadLossFormula};
use crate::project::{Files, Progress, ReportTarget};

pub type ProgressCallback = Option<unsafe extern "C" fn(*mut c_char)>;

fn files(report: Str, output: Str) -> Files {
    let report = match report.named() {
        Some(_) => ReportTarget::File(report.path()),
        None => ReportTarget::StandardOutput,
    };
    Files::new(report, output.named().map(|_| output.path()))
}

pub fn run(
    project: &mut Project,
    input: Str,
    report: Str,
    output: Str,
    callback: ProgressCallback,
) -> Result<Option<Warning>> {
    let show = |project: &mut Project, progress: Progress| {
        let Some(callback) = callback else { return };
        let mut line = format!("    {:46}\0", progress.to_string()).into_bytes();
        // The host has the handle, and may use it in the callback.
        black_box(project);
        // SAFETY: the caller vouches for its function, and the line ends in NUL.
        unsafe { callback(line.as_mut_ptr().cast()) }
    };
    project.run_watched(&input.path(), &files(report, output), show)
}

pub fn init(project: &mut Project, report: Str, output: Str, units: Int, law: Int) -> Result<()> {
    let (units, formula) = (FlowUnits::from_code(units), HeadLossFormula::from_code(law));
    project.start_empty(known(units)?, known(formula)?, &files(report, output))
}

pub fn open(project: &mut Project, input: Str, report: Str, output: Str) -> Result<()> {
    project.open(input.path(), &files(report, output))
}

pub fn open_despite_errors(
    project: &mut Project,
    input: Str,
    report: Str,
    output: Str,
) -> Result<()> {
    project.open_despite_errors(input.path(), &files(report, output))
}

pub fn save(project: &mut Project, path: Str) -> Result<()> {
    project.save(path.path())
}

pub fn close(project: &mut Project) -> Result<()> {
    project.close()
}

pub fn save_hydraulics(project: &mut Project, path: Str) -> Result<()> {
    project.save_hydraulics(path.path())
}

pub fn use_hydraulics(project: &mut Project, path: Str) -> Result<()> {
    project.use_hydraulics(path.path())
}
