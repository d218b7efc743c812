//! `watermain check`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use epanet2::{Problem, check_file};

use crate::table::Format;
use crate::text::{counted, print, printable};

/// A terminal shows no more of a line than this.
const LONGEST_EXCERPT: usize = 200;

#[derive(Args)]
pub struct Check {
    /// The input file
    #[arg(value_name = "NET.inp")]
    input: PathBuf,
    /// How to list the problems
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Check {
    pub fn execute(&self) -> Result<()> {
        let problems = problems_of(&self.input)?;
        match self.format {
            Format::Table => print(|out| list(out, &self.input, &problems))?,
            format => format.print(&Problem::table(&self.input, &problems))?,
        }
        tell!("{}", verdict(&self.input, &problems)?);
        Ok(())
    }
}

pub fn is_site(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["toml", "xml"].iter().any(|it| extension.eq_ignore_ascii_case(it))
}

pub fn problems_of(input: &Path) -> Result<Vec<Problem>> {
    ensure!(
        !is_site(input),
        "{} is a site file, where an input file such as NET.inp is needed",
        input.display()
    );
    check_file(input).map_err(|error| anyhow!("cannot read {}", error.cause().unwrap_or_default()))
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
