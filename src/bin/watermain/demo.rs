//! `watermain demo`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use epanet2::{Column, Site, Table};

use crate::online::simulate;
use crate::text::{print, printable};

#[derive(Args)]
pub struct Demo {
    /// A new or empty folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// When the measurements end, such as "2024-03-01 06:00" [default: the last full hour]
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

impl Demo {
    pub fn execute(&self) -> Result<()> {
        tell!("Making up six weeks of measurements ...");
        let (site, period) = Site::write_demo(&self.folder, self.to.as_deref())?;
        tell!("Simulating the last two days ...");
        let hours = simulate(&site, &period, &mut Vec::new())?;
        let (all, degraded, alarmed) =
            (hours.row_count(), count(&hours, "degraded"), count(&hours, "alarms"));
        let mut path = printable(self.folder.join("site.toml").as_os_str().as_encoded_bytes());
        if path.contains(' ') {
            path = format!("\"{path}\"");
        }
        print(|out| {
            writeln!(
                out,
                "Stored {all} hours. {degraded} are degraded, by a hole in the data and a faulty pH meter,\n\
             and {alarmed} have a burst alarm. To see the maps, run this and open the links that it prints:\n\n    \
             watermain serve {path}"
            )
        })
    }
}

/// The count of hours in which a column says yes, or is above zero.
fn count(hours: &Table, name: &str) -> usize {
    match hours.column(name) {
        Some(Column::Boolean(values)) => values.iter().filter(|&&it| it == Some(true)).count(),
        Some(Column::Integer(values)) => values.iter().filter(|&&it| it > Some(0)).count(),
        _ => 0,
    }
}
