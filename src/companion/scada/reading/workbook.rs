//! The sheets of an Excel or OpenDocument workbook.

use std::cell::OnceCell;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use calamine::{Data, Range, Reader, Sheets, open_workbook_auto};

use super::{Cell, OwnedCell, Reading, Sheet, Visit, cells_of};
use crate::companion::site::times::{DAY, Millis, SECOND};
use crate::companion::site::{SeriesFormat, stamps, unknown};

/// Excel's own limit.
const MOST_COLUMNS: usize = 16_384;

struct Worksheet {
    path: PathBuf,
    name: String,
    is_optional: bool,
    /// For the formats that cannot be read a row at a time.
    whole: OnceCell<Range<Data>>,
}

pub fn sheets(path: &Path, format: &SeriesFormat) -> Reading<Vec<Box<dyn Sheet>>> {
    let mut names = open(path)?.sheet_names();
    if let Some(wanted) = &format.sheet {
        if !names.contains(wanted) {
            return Err(unknown("sheet", wanted, names.iter().map(String::as_str)));
        }
        names = vec![wanted.clone()];
    }
    let is_optional = names.len() > 1;
    let sheet = |name| Worksheet { path: path.into(), name, is_optional, whole: OnceCell::new() };
    Ok(names.into_iter().map(|name| Box::new(sheet(name)) as _).collect())
}

fn open(path: &Path) -> Reading<Sheets<BufReader<File>>> {
    open_workbook_auto(path).map_err(|error| format!("not a workbook that can be read: {error}"))
}

impl Sheet for Worksheet {
    fn name(&self) -> String {
        format!("{}, sheet `{}`", self.path.display(), self.name)
    }

    fn is_optional(&self) -> bool {
        self.is_optional
    }

    fn rows(&self, visit: Visit) -> Reading<()> {
        let failure = |cause: &dyn ToString| format!("{}: {}", self.name(), cause.to_string());
        let range = match self.whole.get() {
            Some(range) => range,
            None => match open(&self.path).map_err(|it| failure(&it))? {
                Sheets::Xlsx(mut book) => {
                    let mut cells = match book.worksheet_cells_reader(&self.name) {
                        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
                        cells => cells.map_err(|it| failure(&it))?,
                    };
                    let next = || cells.next_cell().map_err(|it| failure(&it)).transpose();
                    let placed = |it: calamine::Cell<calamine::DataRef>| {
                        (it.get_position(), owned(&it.get_value().clone().into()))
                    };
                    return in_rows(std::iter::from_fn(next).map(|it| it.map(placed)), visit);
                }
                mut book => {
                    let range = book.worksheet_range(&self.name).map_err(|it| failure(&it))?;
                    self.whole.get_or_init(|| range)
                }
            },
        };
        let top = range.start().unwrap_or_default().0;
        let cells = range.used_cells();
        in_rows(cells.map(|(row, at, it)| Ok(((top + row as u32, at as u32), owned(it)))), visit)
    }
}

fn in_rows(
    cells: impl Iterator<Item = Reading<((u32, u32), OwnedCell)>>,
    visit: Visit,
) -> Reading<()> {
    let (mut row, mut number) = (Vec::new(), 0);
    for placed in cells {
        let ((its_row, column), cell) = placed?;
        if its_row != number {
            if !visit(u64::from(number) + 1, &cells_of(&row))? {
                return Ok(());
            }
            row.clear();
            number = its_row;
        }
        let column = column as usize;
        if column >= MOST_COLUMNS {
            return Err(format!("a sheet has more than {MOST_COLUMNS} columns"));
        }
        row.resize(row.len().max(column + 1), OwnedCell::Other(Cell::EMPTY));
        row[column] = cell;
    }
    visit(u64::from(number) + 1, &cells_of(&row)).map(drop)
}

fn owned(data: &Data) -> OwnedCell {
    OwnedCell::from(match data {
        Data::Int(number) => Cell::Number(*number as f64),
        Data::Float(number) => Cell::Number(*number),
        Data::Bool(truth) => Cell::Number((*truth).into()),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            Cell::Text(text.as_bytes())
        }
        Data::DateTime(time) if (0.0..1e6).contains(&time.as_f64()) => {
            // Stamps that were made by adding steps drift by a fraction of a second.
            let clock = (time.as_f64().fract() * 86_400.0).round() as Millis * SECOND;
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            match stamps::days(year.into(), month.into(), day.into()) {
                _ if time.as_f64() <= 1.0 => Cell::Clock(clock + time.as_f64() as Millis * DAY),
                Some(days) => {
                    // The library has carried a last half millisecond into the date already.
                    let is_carried = clock == DAY && time.to_ymd_hms_milli().3 != 23;
                    let wall = days * DAY + if is_carried { 0 } else { clock };
                    Cell::Time { wall, is_utc: false }
                }
                None => Cell::Number(time.as_f64()),
            }
        }
        Data::DateTime(time) => Cell::Number(time.as_f64()),
        Data::Error(_) => Cell::Text(b"#N/A"),
        Data::Empty => Cell::EMPTY,
    })
}
