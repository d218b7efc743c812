//! The live model on a town of 5,400 nodes: one hour from end to end, and a month's backfill.
//!
//! `cargo bench --bench live_model [-- FOLDER]`. A folder that is given is kept.

#[path = "../examples/town/generator/mod.rs"]
#[allow(dead_code)]
mod generator;

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use chrono::{DateTime, TimeDelta};
use epanet2::{Analysis, LinkProperty, NodeProperty, NodeType, Physics, Project, TimeParameter};

const NODES: usize = 5400;
const BOROUGHS: [&str; 4] = ["", ".1", ".2", ".3"];
/// With age and the shares of eight sources, they make 14 constituents.
const CHEMICALS: [(&str, f64); 5] =
    [("chlorine", 0.5), ("ph", 7.4), ("temperature", 6.0), ("hardness", 1.0), ("fluoride", 0.3)];
const WARM_UP: i64 = 7 * 24;
const MONTH: i64 = 31 * 24;
const SINGLE_HOURS: i64 = 9;

/// From a Monday's midnight.
fn stamp(seconds: i64) -> String {
    let time = DateTime::UNIX_EPOCH + TimeDelta::days(19_723) + TimeDelta::seconds(seconds);
    time.format("%Y-%m-%d %H:%M").to_string()
}

type Meter = Box<dyn Fn(&Project, i64) -> f64>;

/// The site file, and a meter for each of its tags.
#[derive(Default)]
struct Draft {
    text: String,
    meters: Vec<Meter>,
}

impl Draft {
    fn parameter(&mut self, name: &str, meter: impl Fn(&Project, i64) -> f64 + 'static) {
        _ = writeln!(self.text, "parameters.{name} = \"scada:t{}\"", self.meters.len());
        self.meters.push(Box::new(meter));
    }

    /// Its links are those whose IDs begin with `prefix` and a digit, in the borough.
    fn station(&mut self, town: &Project, prefix: &str, borough: usize, keys: &str) -> Result<()> {
        let ids = (1..=3).map(|n| format!("{prefix}{n}{}", BOROUGHS[borough]));
        let ids = Vec::from_iter(ids.filter(|id| town.find_link(id).is_ok()));
        let links = ids.iter().map(|id| town.find_link(id)).collect::<Result<Vec<_>, _>>()?;
        writeln!(self.text, "[stations.{prefix}_{borough}]\nlinks = {ids:?}\n{keys}")?;
        self.parameter("Flow", move |town, _| {
            links.iter().map(|&link| town.link_value(link, LinkProperty::Flow)).sum()
        });
        Ok(())
    }

    fn borough(&mut self, town: &Project, number: usize) -> Result<()> {
        let suffix = BOROUGHS[number];
        for (k, (source, water)) in
            [("Works", "surface"), ("Wells", "ground")].into_iter().enumerate()
        {
            let keys = format!("kind = 'source'\nin = 'Centre'\nwater = '{water}'");
            self.station(town, &format!("{source}Pump"), number, &keys)?;
            for (name, usual) in CHEMICALS {
                let (mean, phase) = (usual * (1.0 + 0.1 * k as f64), (2 * number + k) as f64);
                self.parameter(name, move |_, time| {
                    mean * (1.0 + 0.02 * (time as f64 / 4e4 + phase).sin())
                });
            }
        }
        for (zone, link, follow) in
            [("Hill", "Pump", "flow"), ("Ridge", "Pump", "flow"), ("Lakeside", "Valve", "model")]
        {
            writeln!(self.text, "[areas.{zone}{number}]\nnodes = ['{zone}1{suffix}']")?;
            let keys = format!(
                "kind = 'pumping'\nout = 'Centre'\nin = '{zone}{number}'\nfollow = '{follow}'"
            );
            self.station(town, &format!("{zone}{link}"), number, &keys)?;
        }
        for zone in ["Centre", "Hill", "Ridge"] {
            let id = format!("{zone}Tower{suffix}");
            let area = if zone == "Centre" { zone.into() } else { format!("{zone}{number}") };
            writeln!(
                self.text,
                "[stations.{zone}Tower{number}]\nkind = 'tower'\nout = '{area}'\ntank = '{id}'"
            )?;
            let tank = town.find_node(id)?;
            ensure!(town.node_type(tank) == NodeType::Tank);
            self.parameter("Level", move |town, _| {
                town.node_value(tank, NodeProperty::Pressure).unwrap()
            });
        }
        Ok(())
    }
}

fn write_site(folder: &Path) -> Result<()> {
    let hours = WARM_UP + MONTH + SINGLE_HOURS + 1;
    fs::write(folder.join("town.inp"), generator::town(NODES, 1, hours as u32))?;
    let (mut town, mut site) = (Project::load(folder.join("town.inp"))?, Draft::default());
    writeln!(
        site.text,
        "version = 1\nmodel = 'town.inp'\nsources.scada.path = 'scada.csv'
        maps = {{ crs = 'EPSG:3067', areas = 'areas.geojson' }}
        live.warm_up = '{WARM_UP}h'
        live.constituents = {{ chlorine = {{ bulk = -0.3, wall = -0.02 }}, fluoride = {{}} }}
        [areas.Centre]\nnodes = {:?}",
        BOROUGHS.map(|suffix| format!("Centre1{suffix}"))
    )?;
    (0..BOROUGHS.len()).try_for_each(|number| site.borough(&town, number))?;
    fs::write(folder.join("site.toml"), &site.text)?;

    let mut data =
        (0..site.meters.len()).fold("time".into(), |text: String, k| format!("{text},t{k}"));
    town.set_physics(Physics::Strict)?;
    town.set_analysis(Analysis::None)?;
    town.set_time(TimeParameter::ReportStep, 300)?;
    town.start_run()?;
    while let Some(solved) = town.step_run()? {
        if solved.time % 300 == 0 {
            write!(data, "\n{}", stamp(solved.time))?;
            site.meters
                .iter()
                .try_for_each(|meter| write!(data, ",{:.4}", meter(&town, solved.time)))?;
        }
    }
    fs::write(folder.join("scada.csv"), data)?;

    let areas = (0..16).map(|k| {
        let [west, south] = [24.85 + 0.06 * f64::from(k % 4), 62.29 + 0.03 * f64::from(k / 4)];
        let [east, north] = [west + 0.06, south + 0.03];
        let ring = [[west, south], [east, south], [east, north], [west, north], [west, south]];
        let geometry = format!(r#"{{"type": "Polygon", "coordinates": [{ring:?}]}}"#);
        format!(
            r#"{{"type": "Feature", "properties": {{"name": "Area {k}"}}, "geometry": {geometry}}}"#
        )
    });
    let areas = format!(
        r#"{{"type": "FeatureCollection", "features": [{}]}}"#,
        Vec::from_iter(areas).join(",")
    );
    Ok(fs::write(folder.join("areas.geojson"), areas)?)
}

/// The time of a whole process that stores these hours.
fn online(folder: &Path, first: i64, count: i64) -> Result<Duration> {
    let [from, to] = [first, first + count].map(|hour| stamp(3600 * hour));
    let mut command = Command::new(env!("CARGO_BIN_EXE_watermain"));
    command.current_dir(folder).args([
        "online",
        "site.toml",
        "--format",
        "csv",
        "--from",
        &from,
        "--to",
        &to,
    ]);
    let (begun, output) = (Instant::now(), command.output()?);
    let time = begun.elapsed();
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    ensure!(
        String::from_utf8(output.stdout)?.lines().count() as i64 == count + 1,
        "hours are missing"
    );
    Ok(time)
}

fn main() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let given = std::env::args().skip(1).find(|word| word != "--bench");
    let folder = given.map_or(scratch.path().into(), PathBuf::from);
    fs::create_dir_all(&folder)?;
    write_site(&folder)?;
    println!("the first hour, after a week's warm-up: {:.1?}", online(&folder, WARM_UP, 1)?);
    println!("a backfill of 31 days: {:.1?}", online(&folder, WARM_UP + 1, MONTH)?);
    let single = |hour| online(&folder, WARM_UP + 1 + MONTH + hour, 1);
    let mut times = (0..SINGLE_HOURS).map(single).collect::<Result<Vec<_>>>()?;
    times.sort();
    println!("one hour, the median of {SINGLE_HOURS}: {:.0?}", times[times.len() / 2]);
    Ok(())
}
