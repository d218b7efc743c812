//! A list of the bursts that really happened.

use std::ops::Range;
use std::path::Path;

use chrono_tz::Tz;

use super::places::Places;
use crate::companion::Table;
use crate::companion::scada::reading::{Cell, GivenTable, Sheet, sheets_of};
use crate::companion::site::SeriesFormat;
use crate::companion::site::times::{DAY, Millis, offset_at, parse_time};
use crate::error::{Code, Error, Result};

const MOST_BURSTS: usize = 100_000;

/// Where a list of known bursts is: columns `area`, `start` and, if it is known, `end`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum KnownBursts<'a> {
    /// In a table.
    Table(&'a Table),
    /// In a CSV file or a workbook's first sheet.
    File(&'a Path),
}

#[derive(Clone, Debug)]
pub struct Known {
    pub area: usize,
    /// Without an end, it lasts a day.
    pub period: Range<Millis>,
}

impl KnownBursts<'_> {
    /// Bursts in the `ignored` areas are left out.
    pub(super) fn read(self, areas: &[String], ignored: &[String], zone: Tz) -> Result<Vec<Known>> {
        let (areas, ignored) = (Places::of(areas), Places::of(ignored));
        let read = |sheet: &dyn Sheet| list(sheet, &areas, &ignored, zone);
        let known = match self {
            Self::Table(table) => read(&GivenTable(table)),
            Self::File(path) => sheets_of(path, &SeriesFormat::default()).and_then(|sheets| {
                read(sheets.first().ok_or_else(|| format!("{} is empty", path.display()))?.as_ref())
            }),
        };
        known.map_err(|cause| Error::new(Code::InvalidKnownBursts, cause))
    }
}

fn list(
    sheet: &dyn Sheet,
    areas: &Places,
    ignored: &Places,
    zone: Tz,
) -> Result<Vec<Known>, String> {
    let no_header = || format!("{} needs the columns `area` and `start`", sheet.name());
    let (mut columns, mut known) = (None, Vec::new());
    sheet.rows(&mut |number, row| {
        if row.iter().all(|cell| cell.is_empty()) {
            return Ok(true);
        }
        let Some((area, start, end)) = columns else {
            let find = |name| row.iter().position(|cell| cell.text().eq_ignore_ascii_case(name));
            let (area, start) = find("area").zip(find("start")).ok_or_else(no_header)?;
            columns = Some((area, start, find("end").unwrap_or(usize::MAX)));
            return Ok(true);
        };
        let [area, start, end] = [area, start, end].map(|column| Cell::of(row, column));
        if !ignored.has(&area.text()) {
            let at = |error: Error| {
                format!("{}: {}", sheet.place(number), error.cause().unwrap_or_default())
            };
            known.push(burst(areas.find(&area.text()).map_err(at)?, start, end, zone).map_err(at)?);
        }
        if known.len() > MOST_BURSTS {
            return Err(format!("{} lists more than {MOST_BURSTS} bursts", sheet.name()));
        }
        Ok(true)
    })?;
    columns.map(|_| known).ok_or_else(no_header)
}

fn burst(area: usize, start: Cell, end: Cell, zone: Tz) -> Result<Known> {
    let time = |cell: Cell| match cell {
        Cell::Time { wall, is_utc: true } => Ok(wall),
        Cell::Time { wall, .. } => Ok(wall - offset_at(wall - offset_at(wall, zone), zone)),
        _ => parse_time(&cell.text(), zone),
    };
    let start = time(start)?;
    let end = if end.is_empty() { start + DAY } else { time(end)? };
    match start < end {
        true => Ok(Known { area, period: start..end }),
        false => Err(Error::new(Code::InvalidKnownBursts, "the burst must end after it starts")),
    }
}
