//! An input file being written, section by section.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_4;
use std::fmt::{Arguments, Write};

use super::geometry::Point;
use super::usage::Usage;

/// The sections, in the order they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    Title,
    Junctions,
    Reservoirs,
    Tanks,
    Pipes,
    Pumps,
    Valves,
    Status,
    Patterns,
    Curves,
    Controls,
    Rules,
    Energy,
    Times,
    Options,
    Coordinates,
}

impl Section {
    fn column_names(self) -> &'static str {
        match self {
            Self::Junctions => ";ID Elevation Demand Pattern\n",
            Self::Reservoirs => ";ID Head\n",
            Self::Tanks => ";ID Elevation Level Lowest Highest Diameter MinVolume\n",
            Self::Pipes => ";ID From To Length Diameter Roughness MinorLoss Status\n",
            Self::Valves => ";ID From To Diameter Type Setting MinorLoss\n",
            Self::Curves => ";ID Flow Head\n",
            _ => "",
        }
    }
}

/// Adds a formatted row to a section.
macro_rules! row {
    ($draft:expr, $section:ident, $($text:tt)+) => {
        $draft.add($crate::generator::draft::Section::$section, format_args!($($text)+))
    };
}
pub(super) use row;

/// A node that has been written.
#[derive(Clone)]
pub struct Node {
    pub id: String,
    pub place: Point,
    pub ground: f64,
}

pub struct Draft {
    pub random: fastrand::Rng,
    sections: BTreeMap<Section, String>,
    pipes: usize,
}

impl Draft {
    pub fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), sections: BTreeMap::new(), pipes: 0 }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.f64() < probability
    }

    pub fn add(&mut self, section: Section, row: Arguments) {
        writeln!(self.sections.entry(section).or_default(), "{row}").expect("a string grows");
    }

    /// Puts a node on the map.
    pub fn locate(&mut self, id: String, place: Point, ground: f64) -> Node {
        row!(self, Coordinates, "{id} {:.1} {:.1}", place.x, place.y);
        Node { id, place, ground }
    }

    pub fn junction(
        &mut self,
        id: String,
        place: Point,
        ground: f64,
        demand: Option<(f64, Usage)>,
    ) -> Node {
        match demand {
            Some((flow, usage)) => row!(self, Junctions, "{id} {ground:.1} {flow:.4} {usage:?}"),
            None => row!(self, Junctions, "{id} {ground:.1}"),
        }
        self.locate(id, place, ground)
    }

    pub fn reservoir(&mut self, id: String, place: Point, head: f64) -> Node {
        row!(self, Reservoirs, "{id} {head:.1}");
        self.locate(id, place, head)
    }

    pub fn pipe(&mut self, from: &Node, to: &Node, diameter: u32) {
        self.lay(from, to, diameter, "");
    }

    pub fn closed_pipe(&mut self, from: &Node, to: &Node, diameter: u32) {
        self.lay(from, to, diameter, " 0 Closed");
    }

    fn lay(&mut self, from: &Node, to: &Node, diameter: u32, status: &str) {
        self.pipes += 1;
        let (number, roughness) = (self.pipes, self.random.u32(21..=28) * 5);
        let (length, from, to) = ((to.place - from.place).length(), &from.id, &to.id);
        row!(self, Pipes, "P{number} {from} {to} {length:.1} {diameter} {roughness}{status}");
    }

    pub fn into_text(self) -> String {
        let mut text = String::new();
        for (section, rows) in self.sections {
            let name = format!("{section:?}").to_uppercase();
            text.extend(["[", &name, "]\n", section.column_names(), &rows, "\n"]);
        }
        text + "[END]\n"
    }
}

/// The smallest usual diameter (mm) that carries a peak flow at a moderate speed.
pub fn diameter_for(peak_flow: f64) -> u32 {
    const METRES_PER_SECOND: f64 = 0.65;
    let needed = (1e3 * peak_flow / METRES_PER_SECOND / FRAC_PI_4).sqrt().ceil() as u32;
    needed.next_multiple_of(if needed <= 300 { 50 } else { 100 }).max(100)
}
