//! Results as CSV files: a row for each element at each report time.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use epanet2::internal::Draft;
use epanet2::{ConstituentIdx, Count, Element, LinkProperty, NodeProperty, Project, TimeParameter};

use super::constituent::followed;
use crate::outputs::cannot_write;
use crate::text::{cell, printable};

const NODE_COLUMNS: [(&str, NodeProperty); 3] = [
    ("demand", NodeProperty::Demand),
    ("head", NodeProperty::Head),
    ("pressure", NodeProperty::Pressure),
];
const LINK_COLUMNS: [(&str, LinkProperty); 4] = [
    ("flow", LinkProperty::Flow),
    ("velocity", LinkProperty::Velocity),
    ("head_loss", LinkProperty::HeadLoss),
    ("status", LinkProperty::Status),
];

/// The files of the nodes and of the links: for hydraulics, and for quality.
pub fn paths(folder: &Path) -> [[PathBuf; 2]; 2] {
    [["nodes.csv", "links.csv"], ["node_quality.csv", "link_quality.csv"]]
        .map(|names| names.map(|name| folder.join(name)))
}

pub struct Results {
    hydraulics: Tables,
    quality: Option<Tables>,
}

impl Results {
    pub fn create(folder: &Path, project: &Project) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        tell_of_code_page(project);
        let [paths, quality_paths] = paths(folder);
        let names = [
            NODE_COLUMNS.map(|column| column.0).to_vec(),
            LINK_COLUMNS.map(|column| column.0).to_vec(),
        ];
        let hydraulics = Tables::create(paths, project, [&names[0], &names[1]])?;
        let name = |index| match index {
            ConstituentIdx::MODEL => "quality".into(),
            added => cell(project.constituent_name(added).as_bytes()),
        };
        let names: Vec<String> = followed(project).into_iter().map(name).collect();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        for path in quality_paths.iter().filter(|path| names.is_empty() && path.exists()) {
            let path = printable(path.as_os_str().as_encoded_bytes());
            tell!("notice: this model has no quality, so {path} is that of an earlier run");
        }
        let quality =
            (!names.is_empty()).then(|| Tables::create(quality_paths, project, [&names; 2]));
        Ok(Self { hydraulics, quality: quality.transpose()? })
    }

    pub fn add_hydraulics(&mut self, project: &Project, time: i64) -> Result<()> {
        if !self.hydraulics.is_due(project, time) {
            return Ok(());
        }
        let mut columns = vec![vec![0.0; project.count(Count::Nodes)]; NODE_COLUMNS.len()];
        for (values, (_, property)) in columns.iter_mut().zip(NODE_COLUMNS) {
            project.node_values(property, values)?;
        }
        self.hydraulics.nodes.add(time, &columns, &[])?;
        let mut columns = vec![vec![0.0; project.count(Count::Links)]; LINK_COLUMNS.len()];
        for (values, (_, property)) in columns.iter_mut().zip(LINK_COLUMNS) {
            project.link_values(property, values);
        }
        let (numbers, status) = columns.split_at(LINK_COLUMNS.len() - 1);
        self.hydraulics.links.add(time, numbers, status)
    }

    pub fn add_quality(&mut self, project: &Project, time: i64) -> Result<()> {
        let Some(tables) = &mut self.quality else { return Ok(()) };
        if !tables.is_due(project, time) {
            return Ok(());
        }
        let columns = |elements: Vec<Element>| -> epanet2::Result<Vec<Vec<f64>>> {
            let column = |index| elements.iter().map(|&at| project.quality(index, at)).collect();
            followed(project).into_iter().map(column).collect()
        };
        tables.nodes.add(time, &columns(project.nodes().map(Element::Node).collect())?, &[])?;
        tables.links.add(time, &columns(project.links().map(Element::Link).collect())?, &[])
    }

    /// Completes the files, and gives their paths.
    pub fn finish(self) -> Result<Vec<PathBuf>> {
        let all = [Some(self.hydraulics), self.quality].into_iter().flatten();
        let mut all: Vec<_> = all.flat_map(|tables| [tables.nodes, tables.links]).collect();
        all.iter_mut().try_for_each(Table::flush)?;
        all.into_iter().map(Table::finish).collect()
    }
}

/// A file does not say which code page it is in, so the guess is made known.
fn tell_of_code_page(project: &Project) {
    let nodes = project.nodes().map(|node| project.node_id(node));
    let mut ids = nodes.chain(project.links().map(|link| project.link_id(link)));
    if let Some(id) = ids.find(|id| std::str::from_utf8(id.as_bytes()).is_err()) {
        tell!(
            "notice: the IDs are not UTF-8, so they are taken for Windows-1252; \
             if {id} looks wrong, save the input file as UTF-8"
        );
    }
}

/// The files of the nodes and of the links.
struct Tables {
    nodes: Table,
    links: Table,
    next_report: i64,
}

impl Tables {
    fn create(
        [node_path, link_path]: [PathBuf; 2],
        project: &Project,
        [node_columns, link_columns]: [&[&str]; 2],
    ) -> Result<Self> {
        let node_ids = project.nodes().map(|node| cell(project.node_id(node).as_bytes()));
        let link_ids = project.links().map(|link| cell(project.link_id(link).as_bytes()));
        Ok(Self {
            nodes: Table::create(node_path, "node", node_columns, node_ids.collect())?,
            links: Table::create(link_path, "link", link_columns, link_ids.collect())?,
            next_report: project.time(TimeParameter::ReportStart),
        })
    }

    /// Whether a report time has come, which it then counts as met.
    fn is_due(&mut self, project: &Project, time: i64) -> bool {
        let is_due = time >= self.next_report;
        if is_due {
            let step = project.time(TimeParameter::ReportStep);
            self.next_report += step * ((time - self.next_report) / step + 1);
        }
        is_due
    }
}

struct Table {
    path: PathBuf,
    writer: csv::Writer<File>,
    draft: Draft,
    ids: Vec<String>,
}

impl Table {
    fn create(path: PathBuf, kind: &str, columns: &[&str], ids: Vec<String>) -> Result<Self> {
        let draft = Draft::of(&path).map_err(cannot_write(&path))?;
        let mut file = draft.open().map_err(cannot_write(&path))?;
        // Without a byte-order mark Excel takes UTF-8 for the local code page.
        if !ids.iter().all(|id| id.is_ascii()) || !columns.iter().all(|name| name.is_ascii()) {
            file.write_all("\u{feff}".as_bytes()).map_err(cannot_write(&path))?;
        }
        let mut writer = csv::Writer::from_writer(file);
        let names = ["seconds", kind].into_iter().chain(columns.iter().copied());
        writer.write_record(names).map_err(cannot_write(&path))?;
        Ok(Self { path, writer, draft, ids })
    }

    fn add(&mut self, time: i64, columns: &[Vec<f64>], codes: &[Vec<f64>]) -> Result<()> {
        let mut values = Vec::new();
        for (k, id) in self.ids.iter().enumerate() {
            values.clear();
            // Seven digits, as in EPANET's results file; more would be the solver's noise.
            values.extend(columns.iter().map(|column| column[k] as f32));
            let code = codes.first().map(|column| column[k] as u8);
            self.writer
                .serialize((time, id, &values, code.as_slice()))
                .map_err(cannot_write(&self.path))?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.writer.flush().map_err(cannot_write(&self.path))?)
    }

    fn finish(self) -> Result<PathBuf> {
        drop(self.writer);
        self.draft.finish().map_err(cannot_write(&self.path))?;
        Ok(self.path)
    }
}
