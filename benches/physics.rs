//! The time of a hydraulic run under strict physics, against that under EPANET's.
//!
//! `cargo bench --bench physics -- NET.inp ...`

use std::time::{Duration, Instant};

use anyhow::Result;
use epanet2::{Physics, Project, Start};

const BUDGET: Duration = Duration::from_secs(2);

/// Gives the number of steps.
fn run(project: &mut Project) -> Result<usize> {
    project.init_hydraulics(Start::default().restarting_flows(true))?;
    let mut steps = 0;
    loop {
        project.run_hydraulics()?;
        steps += 1;
        if project.next_hydraulics()? == 0 {
            return Ok(steps);
        }
    }
}

fn main() -> Result<()> {
    let mut inputs: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if inputs.is_empty() {
        inputs.push("inp-examples/town.inp".into());
    }
    for input in inputs {
        let mut projects = [Project::load(&input)?, Project::load(&input)?];
        for (project, physics) in projects.iter_mut().zip([Physics::Epanet, Physics::Strict]) {
            project.set_physics(physics)?;
            project.open_hydraulics()?;
        }
        let (begun, mut best, mut steps) = (Instant::now(), [Duration::MAX; 2], [0; 2]);
        while begun.elapsed() < BUDGET {
            for (k, project) in projects.iter_mut().enumerate() {
                let started = Instant::now();
                steps[k] = run(project)?;
                best[k] = best[k].min(started.elapsed());
            }
        }
        let ratio = best[1].div_duration_f64(best[0]);
        println!("{input}: {ratio:.2} times {:.3?}; {} steps for {}", best[0], steps[1], steps[0]);
    }
    Ok(())
}
