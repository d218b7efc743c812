//! `watermain bursts`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use epanet2::internal::check_outputs;
use epanet2::{
    BacktestOptions, BurstDetector, BurstMethod, BurstOptions, Column, KnownBursts, Table, backtest,
};

use crate::flows::FlowFlags;
use crate::series::named_number;
use crate::table::Format;
use crate::text::{counted, printable};

#[derive(Args)]
pub struct Bursts {
    /// How many false alarms a year to expect in an area, from 0.5 to 50 [default: 5]
    #[arg(long, value_name = "N")]
    false_alarms: Option<f64>,
    /// `cusum`, or the published detector: `tight` or `loose` [default: cusum]
    #[arg(long)]
    method: Option<BurstMethod>,
    /// Multiply an area's thresholds; may be repeated
    #[arg(long = "factor", value_name = "AREA=N", value_parser = named_number)]
    factors: Vec<(String, f64)>,
    /// Raise no alarm in AREA while OTHER has an excess too; may be repeated
    #[arg(long, value_name = "AREA=OTHER", value_parser = pair)]
    adjacent: Vec<(String, String)>,
    /// Such as L/s, to have volumes in m3 [default: they are flow times hours]
    #[arg(long, value_name = "UNIT")]
    flow_unit: Option<String>,
    /// For `tight` and `loose`: the age of the forecast's level [default: 12h]
    #[arg(long, value_name = "LENGTH")]
    quarantine: Option<String>,
    /// Write an HTML page that plots flow, forecast, threshold and alarms
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Go on from this file if it exists, take only newer flows, and save to it
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Mark the open alarm of an area in the state as no burst; may be repeated
    #[arg(long, value_name = "AREA", requires = "state")]
    dismiss: Vec<String>,
    /// Give each area's present state in place of the alarms
    #[arg(long)]
    status: bool,
    /// Give flow, forecast and threshold at every time in place of the alarms
    #[arg(long, conflicts_with_all = ["status", "report"])]
    trace: bool,
    /// Back-test against the bursts in this file, whose columns are area, start and end
    #[arg(long, value_name = "FILE", conflicts_with_all = ["state", "status", "trace"])]
    known: Option<PathBuf>,
    /// The settings to back-test [default: that of the flags, then 1,5,12,tight,loose]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "known")]
    settings: Vec<String>,
    /// Give the back-test as a row for each setting
    #[arg(long, requires = "known")]
    summary: bool,
    #[command(flatten)]
    flows: FlowFlags,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

fn pair(text: &str) -> Result<(String, String), String> {
    let (area, other) = text.split_once('=').ok_or("it needs the form AREA=OTHER")?;
    Ok((area.into(), other.into()))
}

impl Bursts {
    pub fn execute(self) -> Result<()> {
        let inputs = self.flows.inputs()?.into_iter().chain(self.known.clone());
        check_outputs(inputs, self.state.iter().chain(&self.report))?;
        let mut options = BurstOptions::default();
        (options.method, options.false_alarms) = (self.method, self.false_alarms);
        (options.flow_unit, options.quarantine) = (self.flow_unit, self.quarantine);
        options.factors.extend(self.factors);
        options.adjacent.extend(self.adjacent);
        options.skip_seen = self.state.is_some();
        let state = self.state.as_ref().filter(|path| path.try_exists().unwrap_or(true));
        let saved = state.map(BurstDetector::load).transpose()?;
        let zone = saved.as_ref().and_then(BurstDetector::timezone);
        let (flows, options) = self.flows.or_in_zone(zone).read(options)?;
        let show = |table: &Table| self.format.print(table);
        if let Some(known) = &self.known {
            let mut test = BacktestOptions::default();
            (test.settings, test.summary, test.report) = (self.settings, self.summary, self.report);
            return show(&backtest(&flows, KnownBursts::File(known), &options, &test)?);
        }
        let mut detector = saved.map_or_else(|| BurstDetector::new(&options), Ok)?;
        detector.configure(&options)?;
        self.dismiss.iter().try_for_each(|area| detector.dismiss(area))?;
        let mut trace = None;
        match &self.report {
            Some(path) => detector.feed_and_report(&flows, path)?,
            None if self.trace => trace = Some(detector.trace(&flows)?),
            None => detector.feed(&flows)?,
        }
        self.state.iter().try_for_each(|path| detector.save(path))?;
        let status = detector.status();
        show(
            &trace.unwrap_or_else(|| if self.status { status.clone() } else { detector.alarms() }),
        )?;
        tell_of_unwatched_areas(&detector, &status);
        Ok(())
    }
}

/// An empty list of alarms must not pass for good news.
fn tell_of_unwatched_areas(detector: &BurstDetector, status: &Table) {
    let [Some(Column::Text(states)), Some(Column::Real(flows)), Some(Column::Integer(days))] =
        ["state", "flow", "days_to_learn"].map(|name| status.column(name))
    else {
        return;
    };
    if detector.areas().is_empty() {
        tell!("still learning: there are no flows yet");
    }
    for (row, area) in detector.areas().iter().enumerate().take(status.row_count()) {
        let area = printable(area.as_bytes());
        if let Some(days @ 1..) = days[row] {
            let days = counted(days as usize, "more day");
            tell!("{area} is still learning: no alarms until it has had {days} of valid flows");
        }
        if flows[row].is_none() && states[row].as_deref() != Some("alarm") {
            tell!(
                "{area} is not watched just now: its latest flow is missing, stuck, or outside \
                 --min-flow (0 by default) and --max-flow"
            );
        }
    }
}
