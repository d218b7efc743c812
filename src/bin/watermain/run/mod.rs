//! `watermain run`

mod constituent;
mod results;
mod summary;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, bail};
use clap::Args;
use epanet2::internal::{check_outputs, clock};
use epanet2::{Code, Files, Physics, Project, ReportTarget, Start, TimeParameter, Warning};
use indicatif::{ProgressBar, ProgressStyle};
use results::Results;
use summary::Summary;

use crate::model::open;
use crate::outputs::Outputs;
use crate::text::print;

/// A run that is over sooner shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Args)]
pub struct Run {
    /// The input file
    #[arg(value_name = "NET.inp")]
    input: PathBuf,
    /// Write EPANET's text report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write EPANET's binary results file
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the results of every report time as CSV files in this folder
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
    /// `epanet` gives EPANET's numbers; `strict` corrects its quirks [default: WATERMAIN_PHYSICS,
    /// or epanet]
    #[arg(long, value_name = "PHYSICS")]
    physics: Option<Physics>,
    /// Also follow `age`, `trace:NODE`, or the chemical that a FILE describes in the quality
    /// sections of an input file; may be given many times
    #[arg(long, value_name = "[NAME=]WHAT")]
    constituent: Vec<String>,
}

impl Run {
    pub fn execute(&self) -> Result<()> {
        let described = self.constituent.iter().filter_map(|it| constituent::file(it));
        let tables = self.results.iter().flat_map(|folder| results::paths(folder)).flatten();
        let written = self.report.iter().chain(&self.output).cloned().chain(tables);
        check_outputs(described.chain([self.input.as_path()]), written)?;
        let outputs = Outputs::new(self.report.as_deref(), self.output.as_deref())?;
        let (summary, halted_at) = match self.simulate(&outputs.files(ReportTarget::Nowhere)) {
            Ok(outcome) => outcome,
            Err(error) => bail!(outputs.fail(format!("{error:#}"), !is_about_files(&error))),
        };
        outputs.finish()?;
        print(|out| out.write_all(summary.as_bytes()))?;
        let Some(time) = halted_at else { return Ok(()) };
        bail!(
            "the run stopped at {} because the flows did not settle; to go on past that, \
             use --physics strict, or set UNBALANCED CONTINUE 10 in [OPTIONS]",
            clock(time)
        )
    }

    /// Gives the summary, and the time at which the run halted if it did.
    fn simulate(&self, files: &Files) -> Result<(String, Option<i64>)> {
        let started = Instant::now();
        let mut project = open(&self.input, self.physics, files)?;
        self.constituent.iter().try_for_each(|what| constituent::add(&mut project, what))?;
        let results = self.results.as_deref().map(|folder| Results::create(folder, &project));
        let (summary, results) = (Summary::new(&project), results.transpose()?);
        let mut simulation = Simulation { project, summary, results, started };
        simulation.run(self.report.is_some() || self.output.is_some())?;

        let Simulation { mut project, summary, results, .. } = simulation;
        if self.report.is_some() {
            project.write_report()?;
        }
        let mut written: Vec<PathBuf> = self.report.iter().chain(&self.output).cloned().collect();
        written.extend(results.map(Results::finish).transpose()?.into_iter().flatten());
        let text = summary.text(&project, started.elapsed(), &written);
        let has_halted = project.time(TimeParameter::Halted) != 0;
        project.close()?;
        Ok((text, has_halted.then(|| summary.end())))
    }
}

/// Such a failure leaves the old report, where a fault in the model leaves one that tells of it.
fn is_about_files(error: &Error) -> bool {
    // The codes from here on are those of files.
    let is_such = |error: &epanet2::Error| error.code().code() >= Code::IdenticalFiles.code();
    error.downcast_ref().is_some_and(is_such) || error.chain().any(|cause| cause.is::<io::Error>())
}

struct Simulation {
    project: Project,
    summary: Summary,
    results: Option<Results>,
    started: Instant,
}

impl Simulation {
    fn run(&mut self, saves_results: bool) -> Result<()> {
        let has_quality = !constituent::followed(&self.project).is_empty();
        let is_external = match self.project.open_hydraulics() {
            Err(error) if error.code() == Code::ExternalHydraulics => true,
            opened => opened.map(|()| false)?,
        };
        if !is_external {
            let save = has_quality || saves_results || self.project.saves_hydraulics();
            self.project.init_hydraulics(Start::default().saving(save))?;
            self.step_through("Hydraulics", |simulation| {
                let time = simulation.project.time(TimeParameter::HydraulicTime);
                let solved = simulation.project.run_hydraulics();
                let solved =
                    solved.with_context(|| format!("the run failed at {}", clock(time)))?;
                simulation.observe_hydraulics(time, solved.warning)?;
                Ok(simulation.project.next_hydraulics()?)
            })?;
            self.project.close_hydraulics()?;
        }
        if has_quality || saves_results || is_external {
            self.project.open_quality()?;
            self.project.init_quality(saves_results)?;
            self.step_through(if has_quality { "Quality" } else { "Results" }, |simulation| {
                let time = simulation.project.run_quality()?;
                if is_external {
                    simulation.observe_hydraulics(time, None)?;
                }
                if has_quality {
                    simulation.observe_quality(time)?;
                }
                Ok(simulation.project.next_quality()?)
            })?;
            self.project.close_quality()?;
        }
        Ok(())
    }

    /// Repeats `step`, which gives its length, until that is 0.
    fn step_through(
        &mut self,
        label: &'static str,
        mut step: impl FnMut(&mut Self) -> Result<i64>,
    ) -> Result<()> {
        let style = ProgressStyle::with_template("{msg:10} {wide_bar} {percent:>3}% {eta} left")?;
        let duration = self.project.time(TimeParameter::Duration).unsigned_abs();
        let (bar, mut time) = (ProgressBar::new(duration).with_style(style), 0);
        while let length @ 1.. = step(self)? {
            time += length.unsigned_abs();
            if self.started.elapsed() > PATIENCE {
                if bar.position() == 0 {
                    bar.set_message(label);
                }
                bar.set_position(time);
            }
        }
        Ok(())
    }

    fn observe_hydraulics(&mut self, time: i64, warning: Option<Warning>) -> Result<()> {
        self.summary.observe_hydraulics(&self.project, time, warning)?;
        self.results.as_mut().map_or(Ok(()), |results| results.add_hydraulics(&self.project, time))
    }

    fn observe_quality(&mut self, time: i64) -> Result<()> {
        self.summary.observe_quality(&self.project, time)?;
        self.results.as_mut().map_or(Ok(()), |results| results.add_quality(&self.project, time))
    }
}
