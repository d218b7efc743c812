//! `watermain check`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use epanet2::{Problem, check_input, readable};
use serde::Serialize;

use crate::text::{cell, counted, printable};

/// A terminal shows no more of a line than this.
const LONGEST_EXCERPT: usize = 200;
const COLUMNS: [&str; 8] = ["file", "line", "severity", "code", "section", "text", "cause", "hint"];

#[derive(Args)]
pub struct Check {
    /// The input file
    #[arg(value_name = "NET.inp")]
    input: PathBuf,
    /// How to list the problems
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

/// The fields are [`COLUMNS`].
#[derive(Serialize)]
struct Row {
    file: String,
    line: Option<u32>,
    severity: &'static str,
    code: Option<i32>,
    section: Option<String>,
    text: Option<String>,
    cause: String,
    hint: String,
}

impl Check {
    pub fn execute(&self) -> Result<()> {
        let problems = problems_of(&self.input)?;
        let mut out = BufWriter::new(io::stdout().lock());
        match self.format {
            Format::Table => list(&mut out, &self.input, &problems)?,
            Format::Csv => {
                let mut csv = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
                csv.write_record(COLUMNS)?;
                problems.iter().try_for_each(|problem| csv.serialize(self.row(problem, cell)))?;
                out.write_all(&csv.into_inner()?)?;
            }
            Format::Json => {
                let row = |problem| self.row(problem, |text| readable(text).into());
                let rows: Vec<Row> = problems.iter().map(row).collect();
                writeln!(out, "{}", serde_json::to_string_pretty(&rows)?)?;
            }
        }
        out.flush()?;
        eprintln!("{}", verdict(&self.input, &problems)?);
        Ok(())
    }

    fn row(&self, problem: &Problem, show: fn(&[u8]) -> String) -> Row {
        let optional = |text: &[u8]| (!text.is_empty()).then(|| show(text));
        Row {
            file: show(self.input.as_os_str().as_encoded_bytes()),
            line: problem.line(),
            severity: if problem.code().is_some() { "error" } else { "notice" },
            code: problem.code().map(|code| code.code()),
            section: optional(problem.section().as_bytes()),
            text: optional(problem.text()),
            cause: show(problem.cause().as_bytes()),
            hint: show(problem.hint().as_bytes()),
        }
    }
}

pub fn problems_of(input: &Path) -> Result<Vec<Problem>> {
    let file = std::fs::read(input).with_context(|| format!("cannot read {}", input.display()))?;
    Ok(check_input(&file))
}

/// Counts the problems in words, which are a failure if any is an error.
pub fn verdict(input: &Path, problems: &[Problem]) -> Result<String> {
    let errors = problems.iter().filter(|problem| problem.code().is_some()).count();
    let (input, notices) = (input.display(), counted(problems.len() - errors, "notice"));
    let words = format!("{input} has {} and {notices}", counted(errors, "error"));
    ensure!(errors == 0, words);
    Ok(printable(words.as_bytes()))
}

/// Lists problems as compilers do, so that editors can jump to them.
pub fn list(out: &mut impl Write, input: &Path, problems: &[Problem]) -> io::Result<()> {
    let file = printable(input.as_os_str().as_encoded_bytes());
    for problem in problems {
        let line = problem.line().map(|line| format!(":{line}")).unwrap_or_default();
        let kind = problem.code().map_or("notice".into(), |code| format!("error {}", code.code()));
        writeln!(out, "{file}{line}: {kind}: {}", printable(problem.cause().as_bytes()))?;
        if !problem.text().is_empty() {
            let words =
                printable(problem.text()).split_ascii_whitespace().collect::<Vec<_>>().join(" ");
            writeln!(out, "    | {words:.LONGEST_EXCERPT$}")?;
        }
        writeln!(out, "    hint: {}", problem.hint())?;
    }
    Ok(())
}
