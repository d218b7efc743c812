//! Sources, towers, pumping stations and valve stations, with their controls.

use std::f64::consts::FRAC_PI_4;

use super::draft::{Draft, Node, diameter_for, row};
use super::geometry::Point;
use super::usage::PEAK_FACTOR;

/// The nodes that one borough's plant adds.
pub const NODES: usize = 15;

const TOWER_DEPTH: f64 = 6.0;
const TOWER_HOURS: f64 = 10.0;
/// The tower levels at which the first, second and third pump of a station start and stop.
const SWITCH_LEVELS: [(f64, f64); 3] = [(3.6, 5.0), (3.0, 4.6), (2.4, 4.2)];
/// What a station must lift beyond the difference in grade, to overcome friction.
const FRICTION: f64 = 4.0;
const SITE_OFFSET: Point = Point { x: 35.0, y: 40.0 };

/// Pumps in parallel.
pub struct Duty {
    pub pumps: usize,
    pub flow_each: f64,
    pub lift: f64,
}

/// Writes the plant of one borough.
pub struct Plant<'a> {
    pub draft: &'a mut Draft,
    /// What makes the IDs of this borough unique.
    pub suffix: &'a str,
}

impl Plant<'_> {
    fn id(&self, name: &str) -> String {
        format!("{name}{}", self.suffix)
    }

    /// A tower beside `street` that holds some hours of `mean_flow` and is half full at `grade`.
    pub fn tower(&mut self, name: &str, street: &Node, grade: f64, mean_flow: f64) -> Node {
        let id = self.id(&format!("{name}Tower"));
        let diameter = (mean_flow * 3.6 * TOWER_HOURS / TOWER_DEPTH / FRAC_PI_4).sqrt();
        let (bottom, level) = (grade - TOWER_DEPTH / 2.0, self.draft.between(3.7, 4.1));
        row!(self.draft, Tanks, "{id} {bottom:.1} {level:.2} 0.3 {TOWER_DEPTH} {diameter:.1} 0");
        let tower = self.draft.locate(id, street.place + SITE_OFFSET, street.ground);
        self.draft.pipe(&tower, street, diameter_for(PEAK_FACTOR * mean_flow));
        tower
    }

    /// A reservoir whose pumps lift to `grade`. Gives the pumps' IDs.
    pub fn source(&mut self, name: &str, street: &Node, grade: f64, duty: &Duty) -> Vec<String> {
        let site = street.place + SITE_OFFSET;
        let water = self.draft.reservoir(self.id(name), site + SITE_OFFSET, grade - duty.lift);
        let outlet = self.draft.junction(self.id(&format!("{name}Out")), site, street.ground, None);
        self.draft.pipe(&outlet, street, diameter_for(duty.flow_each * duty.pumps as f64));
        self.pumps(name, [&water, &outlet], duty)
    }

    /// A booster station in the street between two corners. Gives the pumps' IDs.
    pub fn booster(&mut self, name: &str, corners: [&Node; 2], duty: &Duty) -> Vec<String> {
        let [inlet, outlet] = self.station(name, corners, duty.flow_each * duty.pumps as f64);
        self.pumps(name, [&inlet, &outlet], duty)
    }

    /// A PRV in the street between two corners, which holds `grade` downstream.
    pub fn reducing_valve(&mut self, name: &str, corners: [&Node; 2], grade: f64, peak_flow: f64) {
        let [inlet, outlet] = self.station(name, corners, peak_flow);
        let (id, diameter, setting) =
            (self.id(name), diameter_for(peak_flow), grade - outlet.ground);
        row!(self.draft, Valves, "{id} {} {} {diameter} PRV {setting:.1} 4", inlet.id, outlet.id);
    }

    /// The inlet and outlet of a station, each piped to its corner.
    fn station(&mut self, name: &str, [from, to]: [&Node; 2], peak_flow: f64) -> [Node; 2] {
        let ground = from.ground.midpoint(to.ground);
        let [inlet, outlet] = [("In", 0.4), ("Out", 0.6)].map(|(side, share)| {
            let place = from.place.part_way(to.place, share);
            self.draft.junction(self.id(&format!("{name}{side}")), place, ground, None)
        });
        self.draft.pipe(from, &inlet, diameter_for(peak_flow));
        self.draft.pipe(&outlet, to, diameter_for(peak_flow));
        [inlet, outlet]
    }

    fn pumps(&mut self, name: &str, [from, to]: [&Node; 2], duty: &Duty) -> Vec<String> {
        let curve = self.id(name);
        for (flow, head) in [(0.0, 1.4), (1.0, 1.0), (1.5, 0.5)] {
            let (flow, head) = (flow * duty.flow_each, head * (duty.lift + FRICTION));
            row!(self.draft, Curves, "{curve} {flow:.2} {head:.1}");
        }
        let pumps: Vec<_> = (1..=duty.pumps).map(|n| self.id(&format!("{name}Pump{n}"))).collect();
        for pump in &pumps {
            row!(self.draft, Pumps, "{pump} {} {} HEAD {curve}", from.id, to.id);
        }
        pumps
    }

    /// Starts the pumps one after another as the tower falls.
    ///
    /// A level control ends a time step whenever it acts, so only the first borough has them.
    /// The others have rules, checked hourly, and the number of steps does not grow with the town.
    pub fn follow_level(&mut self, pumps: &[String], tower: &Node) {
        let tower = &tower.id;
        for standby in &pumps[1..] {
            row!(self.draft, Status, "{standby} Closed");
        }
        for (pump, (start, stop)) in pumps.iter().zip(SWITCH_LEVELS) {
            for (status, side, level) in [("OPEN", "BELOW", start), ("CLOSED", "ABOVE", stop)] {
                if self.suffix.is_empty() {
                    row!(
                        self.draft,
                        Controls,
                        "LINK {pump} {status} IF NODE {tower} {side} {level}"
                    );
                } else {
                    row!(self.draft, Rules, "RULE {pump}-{status}");
                    row!(self.draft, Rules, "IF TANK {tower} LEVEL {side} {level}");
                    row!(self.draft, Rules, "THEN PUMP {pump} STATUS IS {status}");
                }
            }
        }
    }

    /// Runs the pumps from six in the morning to ten at night.
    pub fn run_by_day(&mut self, pumps: &[String]) {
        for pump in pumps {
            row!(self.draft, Status, "{pump} Closed");
            row!(self.draft, Controls, "LINK {pump} OPEN AT CLOCKTIME 6 AM");
            row!(self.draft, Controls, "LINK {pump} CLOSED AT CLOCKTIME 10 PM");
        }
    }
}
