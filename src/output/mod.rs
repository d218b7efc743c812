//! The text report, the binary results file and the hydraulics file, in EPANET's layouts.

mod balances;
mod columns;
mod format;
pub mod labels;
mod overwriting;
mod records;
mod report;
mod results;
mod saved;
mod status;
mod summary;
mod tables;

pub use balances::{write_flow_balance, write_mass_balance};
pub use columns::{QualityColumns, Solution};
pub use format::Clock;
pub use labels::{QualityHeading, quality_heading};
pub use report::{Report, ReportTarget};
pub use results::{EnergyUse, FileNames, Results, ResultsWriter};
pub use saved::{NO_SETTING, Period, SavedHydraulics};
pub use status::{StatusLog, write_events, write_status_heading};
pub use summary::write_summary;
pub use tables::write_tables;

use crate::network::Network;

/// The version of EPANET that Watermain stands in for.
pub const EPANET_VERSION: i32 = 20305;

/// The first word of both binary files.
const MAGIC: i32 = 516_114_521;

/// How many of each kind of element a network has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    nodes: usize,
    storages: usize,
    links: usize,
    pumps: usize,
    valves: usize,
}

impl Shape {
    fn of(network: &Network) -> Self {
        Self {
            nodes: network.node_count(),
            storages: network.storages.len(),
            links: network.links.len(),
            pumps: network.links.iter().filter(|link| link.pump().is_some()).count(),
            valves: network.links.iter().filter(|link| link.valve().is_some()).count(),
        }
    }

    /// Whether arrays of this shape can be read by the indices of `network`.
    fn fits(&self, network: &Network) -> bool {
        (self.nodes, self.links) == (network.node_count(), network.links.len())
    }
}

fn push_words(bytes: &mut Vec<u8>, words: impl IntoIterator<Item = i32>) {
    bytes.extend(words.into_iter().flat_map(i32::to_le_bytes));
}

fn push_reals(bytes: &mut Vec<u8>, reals: impl IntoIterator<Item = f32>) {
    bytes.extend(reals.into_iter().flat_map(f32::to_le_bytes));
}
