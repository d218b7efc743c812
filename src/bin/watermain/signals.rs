//! `watermain signals`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use epanet2::{Aggregate, Column, SignalOptions, Site, Table};

use crate::table::Format;
use crate::text::counted;

#[derive(Args)]
pub struct Signals {
    /// The site file
    site: PathBuf,
    /// Signals, or tags as SOURCE:TAG [default: every signal]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// The start, such as "2024-03-01 06:00" [default: that of the data]
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The end, which is not included [default: that of the data]
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Such as 15min or 1d [default: 1h]
    #[arg(long, value_name = "LENGTH")]
    step: Option<String>,
    /// mean, min, max, last, total, sum or instant [default: each signal's own]
    #[arg(long)]
    aggregate: Option<Aggregate>,
    /// Say of each value whether it is measured, filled, rejected or missing
    #[arg(long)]
    flags: bool,
    /// List each signal's gaps and rejections instead of its values
    #[arg(long, conflicts_with = "flags")]
    coverage: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Signals {
    pub fn execute(self) -> Result<()> {
        let mut options = SignalOptions::default();
        (options.names, options.from, options.to) = (self.names, self.from, self.to);
        (options.step, options.aggregate, options.flags) = (self.step, self.aggregate, self.flags);
        let signals = Site::open(&self.site)?.signals(&options)?;
        let coverage = signals.coverage();
        if self.coverage {
            return self.format.print(&coverage);
        }
        self.format.print(&signals.table())?;
        if let Some(summary) = summary(&coverage) {
            tell!("{summary}; --coverage tells of each signal");
        }
        Ok(())
    }
}

/// What was not simply measured, if anything.
fn summary(coverage: &Table) -> Option<String> {
    let kinds = [
        ("filled", "filled value"),
        ("rejected", "rejected value"),
        ("missing", "missing value"),
        ("corrections", "repeated stamp"),
    ];
    let parts = kinds.into_iter().filter_map(|(column, noun)| {
        let Some(Column::Integer(counts)) = coverage.column(column) else { return None };
        let count: i64 = counts.iter().flatten().sum();
        (count > 0).then(|| counted(count as usize, noun))
    });
    Some(Vec::from_iter(parts).join(", ")).filter(|text| !text.is_empty())
}
