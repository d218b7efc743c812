//! Opening the model that a command is given.

use std::io;
use std::path::Path;

use anyhow::Result;
use epanet2::{Code, Files, Physics, Project};

use crate::check;
use crate::text::counted;

const NOTICES_SHOWN: usize = 5;

/// Opens a model, and lists its problems on standard error.
pub fn open(input: &Path, physics: Option<Physics>, files: &Files) -> Result<Project> {
    let mut project = Project::new();
    physics.map_or(Ok(()), |physics| project.set_physics(physics))?;
    let opened = project.open(input, files);
    let is_faulty = match &opened {
        Ok(()) => !project.validate().is_empty(),
        Err(error) => error.code() == Code::InputErrors,
    };
    if is_faulty {
        let problems = check::problems_of(input)?;
        check::list(&mut io::stderr(), input, &problems)?;
        check::verdict(input, &problems)?;
    }
    opened?;
    let notices = project.problems();
    check::list(&mut io::stderr(), input, &notices[..notices.len().min(NOTICES_SHOWN)])?;
    if let Some(more @ 1..) = notices.len().checked_sub(NOTICES_SHOWN) {
        tell!("`watermain check` lists {}", counted(more, "more notice"));
    }
    Ok(project)
}
