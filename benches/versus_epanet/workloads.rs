//! What is timed.

use std::ffi::{c_int, c_long};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::additions::{Constituents, Scenarios};
use crate::inputs::{append, without_quality};
use crate::results::{HEAD_LIMIT, Results};
use crate::toolkit::{self, Library, Project};

pub const AGE: &str = "[OPTIONS]\nQUALITY AGE";
pub const CHLORINE: &str = "[OPTIONS]\nQUALITY Chlorine mg/L\n[REACTIONS]\nORDER BULK 1\n\
    ORDER WALL 1\nORDER TANK 1\nLIMITING POTENTIAL 0\nGLOBAL BULK -0.5\nGLOBAL WALL -0.3";
const DESIGNS: usize = 100;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Workload {
    /// EN_initH, then EN_runH and EN_nextH to the end.
    Hydraulics,
    /// Water age on saved hydraulics, EN_openQ to EN_closeQ.
    Age,
    /// The same with first-order bulk and wall decay.
    Chlorine,
    /// Set every pipe's diameter, solve once, read every pressure; 100 times.
    Design,
    /// EN_runproject with a report and a binary output file.
    Whole,
    /// EN_open and EN_openH.
    Load,
    /// Seven constituents in one pass, against EPANET's seven runs.
    Constituents,
    /// 10,000 steady states in one call, against EPANET's loop.
    Ensemble,
    /// The same with Watermain on two threads.
    Ensemble2,
    /// Time and peak memory on generated towns and grids.
    Scale,
}

impl Workload {
    pub const USUAL: [Self; 6] =
        [Self::Hydraulics, Self::Age, Self::Chlorine, Self::Design, Self::Whole, Self::Load];

    pub fn title(self) -> &'static str {
        match self {
            Self::Hydraulics => "hydraulics",
            Self::Age => "quality: age",
            Self::Chlorine => "quality: chlorine",
            Self::Design => "design loop (100 designs)",
            Self::Whole => "whole run",
            Self::Load => "load",
            Self::Constituents => "seven constituents",
            Self::Ensemble => "ensemble, one thread",
            Self::Ensemble2 => "ensemble, two threads",
            Self::Scale => "scale",
        }
    }

    pub fn networks(self) -> &'static [&'static str] {
        match self {
            Self::Design => &["Hanoi", "Balerma", "KL"],
            Self::Ensemble | Self::Ensemble2 => &["KL", "L-TOWN"],
            Self::Load => &["Net6", "BWSN_Network_2"],
            _ => &["Net3", "L-TOWN", "MICROPOLIS_v1", "Net6", "BWSN_Network_2"],
        }
    }

    /// Does all that is not timed. The job's files are named after `stem`.
    pub fn job<'a>(
        self,
        library: &'a Library,
        text: &[u8],
        stem: &'a str,
    ) -> Result<Box<dyn Job + 'a>> {
        let rows = match self {
            Self::Age => AGE,
            Self::Chlorine => CHLORINE,
            Self::Ensemble | Self::Ensemble2 => "[TIMES]\nDURATION 0",
            _ => "",
        };
        let text = &if let Self::Constituents = self { without_quality(text) } else { text.into() };
        std::fs::write(format!("{stem}.inp"), append(text, rows))?;
        Ok(match self {
            Self::Hydraulics => Box::new(Hydraulics::open(library, stem)?),
            Self::Age => Box::new(Quality::after_hydraulics(Project::open(library, stem)?)?),
            Self::Chlorine => {
                let project = Project::open(library, stem)?;
                let nodes = project.count(toolkit::NODE_COUNT)?;
                for source in nodes - project.count(toolkit::TANK_COUNT)? + 1..=nodes {
                    project.set_node_value(source, toolkit::INITIAL_QUALITY, 1.0)?;
                }
                Box::new(Quality::after_hydraulics(project)?)
            }
            Self::Design => Box::new(Design::new(Hydraulics::open(library, stem)?.0)?),
            Self::Whole => Box::new(Whole { library, stem }),
            Self::Load => Box::new(Load { library, stem }),
            Self::Constituents => Box::new(Constituents::new(library, text, stem)?),
            Self::Ensemble => Box::new(Scenarios::new(library, stem, 1)?),
            Self::Ensemble2 => Box::new(Scenarios::new(library, stem, 2)?),
            Self::Scale => bail!("the scale workload runs in child processes"),
        })
    }
}

/// One workload on one network and one library, which can be repeated.
pub trait Job {
    /// Does the work once.
    fn time(&mut self) -> Result<Duration>;
    /// Does the work once more, and keeps what it gives.
    fn results(&mut self) -> Result<Results>;
}

/// How long `work` takes, not counting the dropping of what it gives.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let start = Instant::now();
    let _kept = work()?;
    Ok(start.elapsed())
}

/// Collects a node property at each time or design that `run` reports.
fn collect(
    project: &Project,
    property: c_int,
    limit: f64,
    run: impl FnOnce(&mut dyn FnMut(c_long) -> Result<()>) -> Result<()>,
) -> Result<Results> {
    let mut results = Results::within(limit);
    run(&mut |key| {
        results.rows.insert(key, project.node_values(property)?);
        Ok(())
    })?;
    Ok(results)
}

/// A project whose hydraulic solver is open.
pub struct Hydraulics<'a>(pub Project<'a>);

impl<'a> Hydraulics<'a> {
    pub fn open(library: &'a Library, stem: &str) -> Result<Self> {
        let project = Project::open(library, stem)?;
        project.open_hydraulics()?;
        Ok(Self(project))
    }

    pub fn run(&self, flags: c_int, mut solved: impl FnMut(c_long) -> Result<()>) -> Result<()> {
        self.0.init_hydraulics(flags)?;
        loop {
            solved(self.0.run_hydraulics()?)?;
            if self.0.next_hydraulics()? == 0 {
                return Ok(());
            }
        }
    }
}

impl Job for Hydraulics<'_> {
    fn time(&mut self) -> Result<Duration> {
        timed(|| self.run(toolkit::RESTART_FLOWS, |_| Ok(())))
    }

    fn results(&mut self) -> Result<Results> {
        collect(&self.0, toolkit::HEAD, HEAD_LIMIT, |keep| self.run(toolkit::RESTART_FLOWS, keep))
    }
}

/// A project whose hydraulics are saved.
pub struct Quality<'a>(pub Project<'a>);

impl<'a> Quality<'a> {
    pub fn after_hydraulics(project: Project<'a>) -> Result<Self> {
        project.solve_hydraulics()?;
        Ok(Self(project))
    }

    pub fn limit(&self) -> Result<f64> {
        Ok(2.0 * self.0.option(toolkit::TOLERANCE)?)
    }

    pub fn run(&self, mut reached: impl FnMut(c_long) -> Result<()>) -> Result<()> {
        self.0.open_quality()?;
        self.0.init_quality(0)?;
        loop {
            reached(self.0.run_quality()?)?;
            if self.0.next_quality()? == 0 {
                return self.0.close_quality();
            }
        }
    }
}

impl Job for Quality<'_> {
    fn time(&mut self) -> Result<Duration> {
        timed(|| self.run(|_| Ok(())))
    }

    fn results(&mut self) -> Result<Results> {
        collect(&self.0, toolkit::QUALITY, self.limit()?, |keep| self.run(keep))
    }
}

struct Design<'a> {
    project: Project<'a>,
    nodes: c_int,
    /// For each design, every pipe and its diameter.
    designs: Vec<Vec<(c_int, f64)>>,
}

impl<'a> Design<'a> {
    fn new(project: Project<'a>) -> Result<Self> {
        let mut pipes = Vec::new();
        for link in 1..=project.count(toolkit::LINK_COUNT)? {
            if project.link_type(link)? <= toolkit::LAST_PIPE_TYPE {
                pipes.push((link, project.link_value(link, toolkit::DIAMETER)?));
            }
        }
        // Like an optimiser, choose each pipe from a short list of sizes.
        let mut random = fastrand::Rng::with_seed(1);
        let mut resize = |&(pipe, size)| (pipe, size * [0.8, 1.0, 1.25, 1.5][random.usize(..4)]);
        let designs = (0..DESIGNS).map(|_| pipes.iter().map(&mut resize).collect()).collect();
        Ok(Self { nodes: project.count(toolkit::NODE_COUNT)?, project, designs })
    }

    fn run(&self, mut solved: impl FnMut(c_long) -> Result<()>) -> Result<()> {
        for (number, design) in (0..).zip(&self.designs) {
            for &(pipe, diameter) in design {
                self.project.set_link_value(pipe, toolkit::DIAMETER, diameter)?;
            }
            self.project.init_hydraulics(toolkit::RESTART_FLOWS)?;
            self.project.run_hydraulics()?;
            for node in 1..=self.nodes {
                self.project.node_value(node, toolkit::PRESSURE)?;
            }
            solved(number)?;
        }
        Ok(())
    }
}

impl Job for Design<'_> {
    fn time(&mut self) -> Result<Duration> {
        timed(|| self.run(|_| Ok(())))
    }

    fn results(&mut self) -> Result<Results> {
        collect(&self.project, toolkit::HEAD, HEAD_LIMIT, |keep| self.run(keep))
    }
}

struct Whole<'a> {
    library: &'a Library,
    stem: &'a str,
}

impl Job for Whole<'_> {
    fn time(&mut self) -> Result<Duration> {
        timed(|| Project::run(self.library, self.stem))
    }

    /// The heads in the binary output file, whose periods lie before its last seven words.
    fn results(&mut self) -> Result<Results> {
        self.time()?;
        let bytes = std::fs::read(format!("{}.out", self.stem))?;
        let words = bytes.as_chunks::<4>().0;
        let integer = |at: usize| u32::from_ne_bytes(words[at]) as usize;
        let (nodes, links, periods) = (integer(2), integer(4), integer(words.len() - 3));
        let period_words = 4 * nodes + 8 * links;
        let mut results = Results::within(HEAD_LIMIT);
        let backwards = words[..words.len() - 7].rchunks_exact(period_words).take(periods);
        for (number, period) in (0..).zip(backwards.rev()) {
            let heads =
                period[nodes..2 * nodes].iter().map(|&word| f32::from_ne_bytes(word).into());
            results.rows.insert(number, heads.collect());
        }
        Ok(results)
    }
}

struct Load<'a> {
    library: &'a Library,
    stem: &'a str,
}

impl Job for Load<'_> {
    fn time(&mut self) -> Result<Duration> {
        timed(|| Hydraulics::open(self.library, self.stem))
    }

    /// The first solution shows that the same network was loaded.
    fn results(&mut self) -> Result<Results> {
        let Hydraulics(project) = Hydraulics::open(self.library, self.stem)?;
        project.init_hydraulics(0)?;
        collect(&project, toolkit::HEAD, HEAD_LIMIT, |keep| keep(project.run_hydraulics()?))
    }
}
