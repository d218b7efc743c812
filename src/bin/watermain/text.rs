//! Users' text and numbers, made fit for a terminal or a spreadsheet.

use std::io::{self, BufWriter, StdoutLock, Write};

use anyhow::{Context, Result};
use epanet2::internal::readable;

/// Gives `write` standard output, and names that if it fails.
pub fn print(write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    write(&mut out).and_then(|()| out.flush()).context("cannot write to standard output")
}

/// `text` with nothing in it that a terminal would obey.
pub fn printable(text: &[u8]) -> String {
    readable(text).replace('\t', " ").replace(char::is_control, "\u{fffd}")
}

/// `text` as a CSV cell, with an apostrophe before what a spreadsheet would run or alter.
pub fn cell(text: &[u8]) -> String {
    let text = readable(text);
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '\'']);
    let is_number_or_date = text.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || ".,-+/:%eE".contains(c));
    let comes_back_whole =
        text.len() <= 11 && text.parse::<u64>().is_ok_and(|n| n.to_string() == text);
    if is_formula || is_number_or_date && !comes_back_whole {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// Such as `1 tank` and `2 tanks`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
