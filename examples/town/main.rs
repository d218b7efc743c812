//! Writes a made-up water network of any size to standard output.

mod generator;

use std::io::{Write, stdout};

use clap::{Parser, value_parser};

/// Write a made-up, hydraulically sound water network as an EPANET input file.
#[derive(Parser)]
#[command(name = "town")]
struct Arguments {
    /// Number of nodes. A large town is a chain of boroughs of about 1,500 each.
    #[arg(long, default_value_t = 1500, value_parser = value_parser!(u32).range(300..))]
    nodes: u32,
    /// Write a square grid of this many junctions a side instead of a town.
    #[arg(long, conflicts_with = "nodes", value_parser = value_parser!(u32).range(2..=1000))]
    grid: Option<u32>,
    /// The same seed gives the same network.
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Duration of the simulation.
    #[arg(long, default_value_t = 168)]
    hours: u32,
}

fn main() -> std::io::Result<()> {
    let Arguments { nodes, grid, seed, hours } = Arguments::parse();
    let text = match grid {
        Some(side) => generator::grid(side as usize, seed, hours),
        None => generator::town(nodes as usize, seed, hours),
    };
    stdout().lock().write_all(text.as_bytes())
}
