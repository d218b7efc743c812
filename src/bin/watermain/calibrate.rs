//! `watermain calibrate`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use epanet2::internal::SiteFile;
use epanet2::{CalibrationOptions, Column, Site, Table};
use indicatif::ProgressBar;

use crate::table::Format;

#[derive(Args)]
pub struct Calibrate {
    /// The site file, whose [calibration] lists the parameters
    site: PathBuf,
    /// The first time to use [default: the first measurement]
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The end of the times to use
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Measurements from this time on only judge the fit [default: the last third]
    #[arg(long, value_name = "TIME")]
    validate_from: Option<String>,
    /// The date and time of the model's time 0 [default: its start clock time, before the first measurement]
    #[arg(long, value_name = "TIME")]
    model_start: Option<String>,
    /// The input file to write [default: the site's `output`, or MODEL-calibrated.inp]
    #[arg(long, value_name = "NEW.inp")]
    output: Option<PathBuf>,
    /// Write an HTML report, with measured against simulated values
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the fit at each point in place of the parameters
    #[arg(long)]
    fit: bool,
    /// How many threads to use [default: the site's `threads`, or one for each core]
    #[arg(long)]
    threads: Option<usize>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Calibrate {
    pub fn execute(&self) -> Result<()> {
        let (site, mut options) = (Site::open(&self.site)?, CalibrationOptions::default());
        (options.from, options.to) = (self.from.clone(), self.to.clone());
        (options.validate_from, options.threads) = (
            self.validate_from.clone(),
            self.threads.or(SiteFile::read(&self.site)?.calibration.threads).or(Some(0)),
        );
        options.model_start.clone_from(&self.model_start);
        (options.output, options.report) = (self.output.clone(), self.report.clone());
        let spinner = ProgressBar::new_spinner().with_message("fitting");
        spinner.enable_steady_tick(Duration::from_millis(120));
        let found = site.calibrate(&options);
        spinner.finish_and_clear();
        let found = found?;
        self.format.print(if self.fit { &found.fit } else { &found.parameters })?;
        summary(&found.fit).iter().for_each(|line| tell!("{line}"));
        if let Some(path) = &found.output {
            tell!("wrote {}", crate::text::printable(path.as_os_str().as_encoded_bytes()));
        }
        Ok(())
    }
}

/// How many points pass, before and after.
fn summary(fit: &Table) -> Vec<String> {
    let [
        Some(Column::Text(models)),
        Some(Column::Text(conditions)),
        Some(Column::Text(verdicts)),
        Some(Column::Boolean(close)),
    ] = ["model", "condition", "verdict", "close"].map(|name| fit.column(name))
    else {
        return Vec::new();
    };
    let is_validated = conditions.iter().flatten().any(|name| name == "validation");
    let period = if is_validated { "validation" } else { "fitted" };
    let line = |model: &str| {
        let rows = (0..fit.row_count()).filter(|&k| {
            models[k].as_deref() == Some(model) && conditions[k].as_deref() == Some(period)
        });
        let near = rows.clone().filter(|&k| close[k] == Some(true)).count();
        let systematic = rows
            .clone()
            .filter(|&k| verdicts[k].as_ref().is_some_and(|it| it.starts_with("systematic")))
            .count();
        format!(
            "{model} model, {period} period: {near} of {} points close enough, {systematic} with a systematic error",
            rows.count()
        )
    };
    ["original", "calibrated"].map(line).into()
}
