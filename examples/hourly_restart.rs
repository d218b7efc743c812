//! A day as 24 separate runs, each starting with the water that the last one left.
//!
//! `cargo run --example hourly_restart inp-examples/tower.inp Farm`

use anyhow::{Result, bail};
use epanet2::{LinkProperty, LinkType, NodeProperty, NodeType, Project, TimeParameter};

fn main() -> Result<()> {
    let [_, network, watched] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("usage: hourly_restart NETWORK.inp NODE");
    };
    let mut last: Option<Project> = None;
    for hour in 0..24 {
        let mut project = Project::load(network)?;
        project.set_time(TimeParameter::Duration, 3600)?;
        project.set_time(TimeParameter::PatternStart, hour * 3600)?;
        project.set_time(TimeParameter::StartClock, hour * 3600)?;
        match &last {
            Some(last) => restart(&mut project, last)?,
            None => project.start_run()?,
        }
        while project.step_run()?.is_some() {}
        let quality = project.node_value(project.find_node(watched)?, NodeProperty::Quality)?;
        println!("{} {quality:.4}", hour + 1);
        last = Some(project);
    }
    Ok(())
}

/// A live model would take the levels and statuses from its measurements.
fn restart(project: &mut Project, last: &Project) -> Result<()> {
    for (node, old) in project.nodes().zip(last.nodes()) {
        let value = |property| last.node_value(old, property);
        project.set_node_value(
            node,
            NodeProperty::InitialQuality,
            value(NodeProperty::Quality)?,
        )?;
        if project.node_type(node) == NodeType::Tank {
            let level = value(NodeProperty::Head)? - value(NodeProperty::Elevation)?;
            project.set_node_value(node, NodeProperty::TankLevel, level)?;
        }
    }
    for (link, old) in project.links().zip(last.links()) {
        if project.link_type(link) == LinkType::Pump {
            let status = last.link_value(old, LinkProperty::Status);
            project.set_link_value(link, LinkProperty::InitialStatus, status)?;
        }
    }
    project.start_run()?;
    for (link, old) in project.links().zip(last.links()) {
        project.set_segments(link, &last.segments(old)?)?;
    }
    Ok(())
}
