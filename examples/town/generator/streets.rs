//! The street plan of a borough: a bent lattice with a ragged outline.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::f64::consts::TAU;

use super::draft::Draft;
use super::geometry::Point;

const BLOCK_METRES: f64 = 140.0;
/// Every so many streets there is a main road, which mains prefer.
const MAIN_ROAD_EVERY: i32 = 5;

pub struct Street {
    pub ends: [usize; 2],
    /// How unwilling the utility is to lay a main here.
    effort: u32,
}

/// A corner, and the corner and street by which a route reaches it.
pub struct Reached {
    pub corner: usize,
    pub from: Option<(usize, usize)>,
}

pub struct Streets {
    /// Relative to the middle of the borough, which is corner 0.
    pub corners: Vec<Point>,
    pub streets: Vec<Street>,
    /// For each corner, the neighbouring corners and the streets to them.
    pub neighbours: Vec<Vec<(usize, usize)>>,
}

impl Streets {
    /// Grows outwards from the middle, so that every corner is connected.
    pub fn grow(draft: &mut Draft, corners: usize) -> Self {
        let phases: [f64; 4] = std::array::from_fn(|_| draft.between(0.0, TAU));
        let mut plan = Self { corners: Vec::new(), streets: Vec::new(), neighbours: Vec::new() };
        let mut built = HashMap::new();
        let mut plots = BinaryHeap::from([Reverse((0, (0, 0)))]);
        while let Some(Reverse((_, (x, y)))) = plots.pop() {
            let corner = plan.corners.len();
            if corner == corners {
                break;
            }
            if built.contains_key(&(x, y)) {
                continue;
            }
            built.insert((x, y), corner);
            plan.corners.push(place(draft, x, y, phases));
            plan.neighbours.push(Vec::new());
            for (next, line) in [((x + 1, y), y), ((x - 1, y), y), ((x, y + 1), x), ((x, y - 1), x)]
            {
                let main_road = line % MAIN_ROAD_EVERY == 0;
                if let Some(&other) = built.get(&next) {
                    let effort = draft.random.u32(if main_road { 40..60 } else { 80..160 });
                    plan.join(other, corner, effort);
                } else {
                    let ribbon = if main_road { 0.86 } else { draft.between(0.97, 1.15) };
                    plots.push(Reverse(((100.0 * ribbon * remoteness(next, phases)) as u32, next)));
                }
            }
        }
        plan
    }

    fn join(&mut self, one: usize, other: usize, effort: u32) {
        self.neighbours[one].push((other, self.streets.len()));
        self.neighbours[other].push((one, self.streets.len()));
        self.streets.push(Street { ends: [one, other], effort });
    }

    /// The easiest routes from the nearest start through `allowed` corners, nearest first.
    /// Each start comes with a handicap.
    pub fn routes(&self, starts: &[(usize, u32)], allowed: impl Fn(usize) -> bool) -> Vec<Reached> {
        let mut open: BinaryHeap<_> =
            starts.iter().map(|&(corner, effort)| Reverse((effort, corner, None))).collect();
        let mut done = vec![false; self.corners.len()];
        let mut routes = Vec::new();
        while let Some(Reverse((effort, corner, from))) = open.pop() {
            if std::mem::replace(&mut done[corner], true) {
                continue;
            }
            routes.push(Reached { corner, from });
            for &(next, street) in self.neighbours[corner].iter().filter(|n| allowed(n.0)) {
                let effort = effort + self.streets[street].effort;
                open.push(Reverse((effort, next, Some((corner, street)))));
            }
        }
        routes
    }

    /// The allowed corner with the highest score.
    pub fn best(&self, allowed: impl Fn(usize) -> bool, score: impl Fn(Point) -> f64) -> usize {
        (0..self.corners.len())
            .filter(|&corner| allowed(corner))
            .max_by(|&a, &b| score(self.corners[a]).total_cmp(&score(self.corners[b])))
            .expect("some corner is allowed")
    }
}

/// The distance from the middle in blocks, stretched so that the outline has lobes.
fn remoteness((x, y): (i32, i32), phases: [f64; 4]) -> f64 {
    let (x, y) = (f64::from(x), f64::from(y));
    let angle = y.atan2(x);
    x.hypot(y)
        * (1.0 + 0.14 * (2.0 * angle + phases[0]).sin() + 0.1 * (5.0 * angle + phases[1]).sin())
}

/// Where a lattice point lies once the streets are bent and turned.
fn place(draft: &mut Draft, x: i32, y: i32, phases: [f64; 4]) -> Point {
    let (x, y) = (f64::from(x), f64::from(y));
    let along = x + 1.1 * (0.23 * y + phases[2]).sin() + 0.5 * (0.5 * x).sin();
    let across = y + 1.1 * (0.2 * x + phases[3]).sin() + 0.5 * (0.4 * y).sin();
    let axis = Point::towards(phases[0].to_degrees());
    let jitter = Point::towards(draft.between(0.0, 360.0)) * draft.between(0.0, 0.14);
    (axis * along + axis.left() * across + jitter) * BLOCK_METRES
}
