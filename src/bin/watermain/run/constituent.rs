//! The `--constituent` option.

use std::path::Path;

use anyhow::{Context, Result, bail};
use epanet2::{Analysis, Code, ConstituentIdx, Project};

/// The model's own analysis, if it has one, and then those that were added.
pub fn followed(project: &Project) -> Vec<ConstituentIdx> {
    let own = (project.analysis() != Analysis::None).then_some(ConstituentIdx::MODEL);
    own.into_iter().chain(project.constituents()).collect()
}

/// Adds what `argument` describes: `[NAME=]age`, `[NAME=]trace:NODE` or `[NAME=]FILE`.
pub fn add(project: &mut Project, argument: &str) -> Result<()> {
    add_described(project, argument).with_context(|| format!("--constituent {argument}"))
}

/// The file that `argument` names, if it names one.
pub fn file(argument: &str) -> Option<&Path> {
    Some(name_and_subject(argument).1)
        .filter(|it| *it != "age" && !it.starts_with("trace:"))
        .map(Path::new)
}

fn name_and_subject(argument: &str) -> (Option<&str>, &str) {
    match argument.split_once('=') {
        Some((name, what)) if !name.starts_with("trace:") && !Path::new(argument).exists() => {
            (Some(name), what)
        }
        _ => (None, argument),
    }
}

fn add_described(project: &mut Project, argument: &str) -> Result<()> {
    let (name, what) = name_and_subject(argument);
    let added = if what == "age" {
        project.add_constituent(name.unwrap_or(what), Analysis::Age)
    } else if let Some(node) = what.strip_prefix("trace:") {
        let node = project.find_node(node)?;
        project.add_constituent(name.unwrap_or(what), Analysis::Trace(node))
    } else {
        let stem = Path::new(what).file_stem().and_then(|stem| stem.to_str());
        project.read_constituent(name.or(stem).unwrap_or(what), Path::new(what))
    };
    match added {
        Err(error) if matches!(error.code(), Code::InvalidId | Code::DuplicateId) => {
            bail!("it needs a name of its own, of 1 to 31 bytes without blanks: write NAME={what}")
        }
        added => Ok(added.map(drop)?),
    }
}
