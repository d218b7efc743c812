//! `watermain diagnose`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use epanet2::internal::clock;
use epanet2::{Analysis, Code, Column, Files, Physics, Project, TimeParameter};

use crate::table::Format;
use crate::text::{counted, printable};

const SHOWN_OF_EACH_KIND: usize = 3;

#[derive(Args)]
pub struct Diagnose {
    /// The input file
    #[arg(value_name = "NET.inp")]
    input: PathBuf,
    /// `epanet` or `strict` [default: WATERMAIN_PHYSICS, or epanet]
    #[arg(long, value_name = "PHYSICS")]
    physics: Option<Physics>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Diagnose {
    pub fn execute(&self) -> Result<()> {
        let mut project = crate::model::open(&self.input, self.physics, &Files::default())?;
        let mut outcome = match project.solve_hydraulics() {
            Err(error) if error.code() == Code::ExternalHydraulics => Ok(()),
            solved => solved.map(drop),
        };
        let has_halted = project.time(TimeParameter::Halted) != 0;
        if outcome.is_ok() && !has_halted && project.analysis() != Analysis::None {
            outcome = project.solve_quality();
        }
        self.format.print(&project.diagnostics())?;
        outcome?;
        ensure!(!has_halted, "the run stopped because the flows did not settle");
        Ok(())
    }
}

/// The first few causes of each kind, for the notices or for the rest.
pub fn digest(project: &Project, notices: bool) -> Vec<String> {
    let table = project.diagnostics();
    let [
        Some(Column::Text(severities)),
        Some(Column::Text(kinds)),
        Some(Column::Duration(starts)),
        Some(Column::Text(causes)),
    ] = ["severity", "kind", "start", "cause"].map(|name| table.column(name))
    else {
        return Vec::new();
    };
    let (mut lines, mut shown, mut left_out) = (Vec::new(), Vec::new(), 0);
    for row in (0..table.row_count())
        .filter(|&row| (severities[row].as_deref() == Some("notice")) == notices)
    {
        if shown.iter().filter(|&&kind| kind == &kinds[row]).count() == SHOWN_OF_EACH_KIND {
            left_out += 1;
            continue;
        }
        shown.push(&kinds[row]);
        let time =
            starts[row].map_or(String::new(), |it| format!("at {}, ", clock(it.num_seconds())));
        lines.push(time + &printable(causes[row].as_deref().unwrap_or_default().as_bytes()));
    }
    if left_out > 0 {
        let rest = counted(left_out, if notices { "more notice" } else { "more cause" });
        lines.push(format!("`watermain diagnose` lists {rest}"));
    }
    lines
}
