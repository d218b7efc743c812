//! Made-up networks, in metres and litres a second.

mod borough;
mod draft;
mod geometry;
mod plant;
mod streets;
mod usage;
mod zones;

use draft::{Draft, Node, Section, diameter_for, row};
use geometry::Point;
use usage::Usage;

const BOROUGH_NODES: usize = 1500;
const BOROUGH_SPACING: f64 = 6500.0;
/// A spot in central Finland, in ETRS-TM35FIN.
const ORIGIN: Point = Point { x: 392_000.0, y: 6_912_000.0 };

/// A town of exactly `nodes` nodes: boroughs in rows, each joined to its neighbours.
pub fn town(nodes: usize, seed: u64, hours: u32) -> String {
    let mut draft = Draft::new(seed);
    row!(draft, Title, "A made-up town of {nodes} nodes (seed {seed})");
    row!(draft, Title, "Coordinates are ETRS-TM35FIN (EPSG:3067)");

    let count = ((nodes + BOROUGH_NODES / 2) / BOROUGH_NODES).max(1);
    let columns = count.isqrt();
    let mut boroughs: Vec<borough::Gates> = Vec::with_capacity(count);
    for number in 0..count {
        let cell = Point { x: (number % columns) as f64, y: (number / columns) as f64 };
        let size = (nodes + number) / count;
        let gates = borough::add(&mut draft, number, ORIGIN + cell * BOROUGH_SPACING, size);
        if number % columns > 0 {
            draft.pipe(&boroughs[number - 1].east, &gates.west, 100);
        }
        if number >= columns {
            draft.pipe(&boroughs[number - columns].north, &gates.south, 100);
        }
        boroughs.push(gates);
    }
    finish(draft, hours)
}

/// A square grid fed at one corner: the worst case for a sparse factorisation.
pub fn grid(side: usize, seed: u64, hours: u32) -> String {
    const MEAN_DEMAND: f64 = 0.02;
    const SPACING: f64 = 100.0;
    let mut draft = Draft::new(seed);
    row!(draft, Title, "A grid of {side} x {side} junctions (seed {seed})");

    let total = MEAN_DEMAND * (side * side) as f64;
    let inlet = ORIGIN + Point { x: -SPACING, y: 0.0 };
    let source = draft.reservoir("Source".into(), inlet, 70.0);
    let mut nodes: Vec<Node> = Vec::with_capacity(side * side);
    for (y, x) in (0..side * side).map(|at| (at / side, at % side)) {
        let place = ORIGIN + Point { x: x as f64, y: y as f64 } * SPACING;
        let (ground, demand) = (draft.between(0.0, 10.0), MEAN_DEMAND * draft.between(0.5, 1.5));
        let node = draft.junction(format!("J{x}-{y}"), place, ground, Some((demand, Usage::Homes)));
        // About this share of all the water crosses each pipe at this distance from the source.
        let diameter = diameter_for(3.0 * total / (x + y + 1) as f64).max(150);
        if x > 0 {
            draft.pipe(&nodes[nodes.len() - 1], &node, diameter);
        }
        if y > 0 {
            draft.pipe(&nodes[nodes.len() - side], &node, diameter);
        }
        nodes.push(node);
    }
    draft.pipe(&source, &nodes[0], diameter_for(2.0 * total));
    finish(draft, hours)
}

fn finish(mut draft: Draft, hours: u32) -> String {
    usage::add_patterns(&mut draft);
    row!(draft, Times, "Duration {hours}:00");
    for (section, row) in [
        (Section::Times, "Hydraulic Timestep 1:00"),
        (Section::Times, "Quality Timestep 0:05"),
        (Section::Times, "Rule Timestep 1:00"),
        (Section::Energy, "Global Efficiency 75"),
        (Section::Energy, "Global Price 0.12"),
        (Section::Options, "Units LPS"),
        (Section::Options, "Headloss H-W"),
        (Section::Options, "Quality Age"),
    ] {
        draft.add(section, format_args!("{row}"));
    }
    draft.into_text()
}
