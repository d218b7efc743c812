//! Results as CSV files: a row for each element at each report time.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use epanet2::{Analysis, Count, LinkProperty, NodeProperty, Project, TimeParameter};

use crate::text::cell;

const NODE_COLUMNS: &[(&str, NodeProperty)] = &[
    ("demand", NodeProperty::Demand),
    ("head", NodeProperty::Head),
    ("pressure", NodeProperty::Pressure),
];
const LINK_COLUMNS: &[(&str, LinkProperty)] = &[
    ("flow", LinkProperty::Flow),
    ("velocity", LinkProperty::Velocity),
    ("head_loss", LinkProperty::HeadLoss),
    ("status", LinkProperty::Status),
];

pub struct Results {
    hydraulics: Tables,
    quality: Option<Tables>,
}

impl Results {
    pub fn create(folder: &Path, project: &Project) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let files = |nodes, links| [folder.join(nodes), folder.join(links)];
        let paths = files("nodes.csv", "links.csv");
        let hydraulics = Tables::create(paths, project, NODE_COLUMNS, LINK_COLUMNS)?;
        let quality = (project.analysis() != Analysis::None).then(|| {
            let (nodes, links) =
                (&[("quality", NodeProperty::Quality)], &[("quality", LinkProperty::Quality)]);
            Tables::create(files("node_quality.csv", "link_quality.csv"), project, nodes, links)
        });
        Ok(Self { hydraulics, quality: quality.transpose()? })
    }

    pub fn add_hydraulics(&mut self, project: &Project, time: i64) -> Result<()> {
        self.hydraulics.add(project, time)
    }

    pub fn add_quality(&mut self, project: &Project, time: i64) -> Result<()> {
        self.quality.as_mut().map_or(Ok(()), |tables| tables.add(project, time))
    }

    /// Completes the files, and gives their paths.
    pub fn finish(self) -> Result<Vec<PathBuf>> {
        let all = [Some(self.hydraulics), self.quality].into_iter().flatten();
        all.flat_map(|tables| [tables.nodes, tables.links]).map(Table::finish).collect()
    }
}

/// The files of the nodes and of the links.
struct Tables {
    nodes: Table,
    links: Table,
    node_columns: &'static [(&'static str, NodeProperty)],
    link_columns: &'static [(&'static str, LinkProperty)],
    next_report: i64,
}

impl Tables {
    fn create(
        [node_path, link_path]: [PathBuf; 2],
        project: &Project,
        node_columns: &'static [(&'static str, NodeProperty)],
        link_columns: &'static [(&'static str, LinkProperty)],
    ) -> Result<Self> {
        let node_ids = project.nodes().map(|node| cell(project.node_id(node).as_bytes()));
        let link_ids = project.links().map(|link| cell(project.link_id(link).as_bytes()));
        Ok(Self {
            nodes: Table::create(node_path, "node", node_columns, node_ids.collect())?,
            links: Table::create(link_path, "link", link_columns, link_ids.collect())?,
            node_columns,
            link_columns,
            next_report: project.time(TimeParameter::ReportStart),
        })
    }

    fn add(&mut self, project: &Project, time: i64) -> Result<()> {
        if time < self.next_report {
            return Ok(());
        }
        let step = project.time(TimeParameter::ReportStep);
        self.next_report += step * ((time - self.next_report) / step + 1);

        let mut columns = vec![vec![0.0; project.count(Count::Nodes)]; self.node_columns.len()];
        for (values, &(_, property)) in columns.iter_mut().zip(self.node_columns) {
            project.node_values(property, values)?;
        }
        self.nodes.add(time, &columns)?;
        let mut columns = vec![vec![0.0; project.count(Count::Links)]; self.link_columns.len()];
        for (values, &(_, property)) in columns.iter_mut().zip(self.link_columns) {
            project.link_values(property, values);
        }
        self.links.add(time, &columns)
    }
}

struct Table {
    path: PathBuf,
    writer: csv::Writer<File>,
    ids: Vec<String>,
}

fn cannot_write(path: &Path) -> impl Fn() -> String {
    move || format!("cannot write {}", path.display())
}

impl Table {
    fn create<P>(
        path: PathBuf,
        kind: &str,
        columns: &[(&str, P)],
        ids: Vec<String>,
    ) -> Result<Self> {
        let mut file = File::create(&path).with_context(cannot_write(&path))?;
        // Without a byte-order mark Excel takes UTF-8 for the local code page.
        if !ids.iter().all(|id| id.is_ascii()) {
            file.write_all("\u{feff}".as_bytes()).with_context(cannot_write(&path))?;
        }
        let mut writer = csv::Writer::from_writer(file);
        let names = ["seconds", kind].into_iter().chain(columns.iter().map(|&(name, _)| name));
        writer.write_record(names).with_context(cannot_write(&path))?;
        Ok(Self { path, writer, ids })
    }

    fn add(&mut self, time: i64, columns: &[Vec<f64>]) -> Result<()> {
        let mut values = Vec::new();
        for (k, id) in self.ids.iter().enumerate() {
            values.clear();
            // Seven digits, as in EPANET's results file; more would be the solver's noise.
            values.extend(columns.iter().map(|column| column[k] as f32));
            self.writer.serialize((time, id, &values)).with_context(cannot_write(&self.path))?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<PathBuf> {
        self.writer.flush().with_context(cannot_write(&self.path))?;
        Ok(self.path)
    }
}
