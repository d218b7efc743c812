//! The sheets of an Excel workbook.

use std::fmt::Display;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use calamine::{
    Data, DataRef, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx, XlsxError,
};

use super::{Cell, OwnedCell, Reading, Sheet, Visit, cells_of};
use crate::companion::options::unknown;
use crate::companion::site::times::{DAY, Millis};
use crate::companion::site::{SeriesFormat, stamps};
use crate::files;

const MOST_BYTES: u64 = 256 << 20;
/// Unpacked. Sheets pass a row at a time, while the other parts are held whole.
const MOST_SHEET_BYTES: u64 = 2048 << 20;
const MOST_PART_BYTES: u64 = 128 << 20;
/// Of an .xls file, whose sheets are held as rectangles.
const MOST_OLD_CELLS: usize = 10_000_000;
/// Excel's own limit.
const MOST_COLUMNS: usize = 16_384;

type Book = Sheets<Cursor<Vec<u8>>>;
type Placed = Reading<((u32, u32), OwnedCell)>;

struct Worksheet {
    path: PathBuf,
    name: String,
    is_optional: bool,
    counts_from_1904: bool,
}

pub fn sheets(path: &Path, format: &SeriesFormat) -> Reading<Vec<Box<dyn Sheet>>> {
    let book = open(path)?;
    let worksheets = book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let worksheets =
        worksheets.filter(|it| it.visible == SheetVisible::Visible || format.sheet.is_some());
    let mut names = Vec::from_iter(worksheets.map(|it| it.name.clone()));
    let counts_from_1904 = match &book {
        Sheets::Xls(book) => book.has_1904_epoch(),
        Sheets::Xlsx(book) => book.has_1904_epoch(),
        Sheets::Xlsb(book) => book.has_1904_epoch(),
        _ => false,
    };
    if let Some(wanted) = &format.sheet {
        if !names.contains(wanted) {
            return Err(unknown("sheet", wanted, names.iter().map(String::as_str)));
        }
        names = vec![wanted.clone()];
    }
    let is_optional = names.len() > 1;
    let sheet = |name| Worksheet { path: path.into(), name, is_optional, counts_from_1904 };
    Ok(names.into_iter().map(|name| Box::new(sheet(name)) as _).collect())
}

fn open(path: &Path) -> Reading<Book> {
    let bytes = files::read(path, MOST_BYTES).map_err(|error| error.to_string())?;
    let unreadable = |error: &dyn Display| format!("not a workbook that can be read: {error}");
    if !bytes.starts_with(b"PK") {
        let mut options = XlsOptions::default();
        options.max_cells = MOST_OLD_CELLS;
        let book = Xls::new_with_options(Cursor::new(bytes), options);
        return book.map(Sheets::Xls).map_err(|it| unreadable(&it));
    }
    for (name, size) in parts(&bytes) {
        let is_sheet = name.starts_with(b"xl/worksheets/sheet") || name == b"xl/calcChain.xml";
        let most = if is_sheet { MOST_SHEET_BYTES } else { MOST_PART_BYTES };
        if size > most {
            let name = Cell::Text(name).quoted();
            return Err(format!("its part {name} unpacks to more than {} MiB", most >> 20));
        }
    }
    if parts(&bytes).any(|part| part.0 == b"content.xml") {
        Err("an OpenDocument file is not read; save it as .xlsx or .csv".into())
    } else if parts(&bytes).any(|part| part.0 == b"xl/workbook.bin") {
        Xlsb::new(Cursor::new(bytes)).map(Sheets::Xlsb).map_err(|it| unreadable(&it))
    } else {
        Xlsx::new(Cursor::new(bytes)).map(Sheets::Xlsx).map_err(|it| unreadable(&it))
    }
}

/// The names and unpacked sizes in a zip file's directory.
fn parts(zip: &[u8]) -> impl Iterator<Item = (&[u8], u64)> {
    memchr::memmem::find_iter(zip, b"PK\x01\x02").filter_map(|start| {
        let (entry, rest) = zip[start..].split_first_chunk::<46>()?;
        let size = u32::from_le_bytes(*entry[24..].first_chunk()?);
        let name = rest.get(..u16::from_le_bytes([entry[28], entry[29]]).into())?;
        // Packed data may hold the signature by chance, but not with a method that is in use.
        matches!(entry[10..12], [0 | 8, 0]).then_some((name, size.into()))
    })
}

impl Sheet for Worksheet {
    fn name(&self) -> String {
        format!("{}, sheet `{}`", self.path.display(), self.name)
    }

    fn is_optional(&self) -> bool {
        self.is_optional
    }

    fn counts_from_1904(&self) -> bool {
        self.counts_from_1904
    }

    fn rows(&self, visit: Visit) -> Reading<()> {
        let failure = |cause: &dyn Display| format!("{}: {cause}", self.name());
        match open(&self.path).map_err(|it| failure(&it))? {
            Sheets::Xlsx(mut book) => {
                let mut cells = match book.worksheet_cells_reader(&self.name) {
                    Err(XlsxError::NotAWorksheet(_)) => return Ok(()),
                    cells => cells.map_err(|it| failure(&it))?,
                };
                in_rows(streamed(|| cells.next_cell().map_err(|it| failure(&it))), visit)
            }
            Sheets::Xlsb(mut book) => {
                let mut cells =
                    book.worksheet_cells_reader(&self.name).map_err(|it| failure(&it))?;
                in_rows(streamed(|| cells.next_cell().map_err(|it| failure(&it))), visit)
            }
            mut book => {
                let range = book.worksheet_range(&self.name).map_err(|it| failure(&it))?;
                let top = range.start().unwrap_or_default().0;
                let placed = |(row, at, it)| Ok(((top + row as u32, at as u32), owned(it)));
                in_rows(range.used_cells().map(placed), visit)
            }
        }
    }
}

fn streamed<'a>(
    mut next: impl FnMut() -> Reading<Option<calamine::Cell<DataRef<'a>>>>,
) -> impl Iterator<Item = Placed> {
    std::iter::from_fn(move || next().transpose())
        .map(|cell| cell.map(|it| (it.get_position(), owned(&it.get_value().clone().into()))))
}

fn in_rows(cells: impl Iterator<Item = Placed>, visit: Visit) -> Reading<()> {
    let (mut row, mut above, mut number) = (Vec::new(), Vec::new(), 0);
    let mut last_start = None;
    for placed in cells {
        let ((its_row, column), cell) = placed?;
        if its_row != number {
            if !visit(u64::from(number) + 1, &cells_of(&row))? {
                return Ok(());
            }
            std::mem::swap(&mut row, &mut above);
            row.clear();
            number = its_row;
        }
        let column = column as usize;
        if column >= MOST_COLUMNS {
            return Err(format!("a sheet has more than {MOST_COLUMNS} columns"));
        }
        row.resize(row.len().max(column + 1), OwnedCell::Other(Cell::EMPTY));
        row[column] = cell;
        if starts_a_day(&row, &above, column, last_start == number.checked_sub(1)) {
            last_start = Some(number);
            row[column] = Cell::Clock(0).into();
        }
    }
    visit(u64::from(number) + 1, &cells_of(&row)).map(drop)
}

/// A whole day beside a date is the end of that date, unless times that were filled down have
/// just come to it with the next one. `did_above` says whether the row above was such.
fn starts_a_day(row: &[OwnedCell], above: &[OwnedCell], column: usize, did_above: bool) -> bool {
    let cell = |row: &[OwnedCell], back: usize| match row.get(column.checked_sub(back)?)?.cell() {
        Cell::Time { wall, .. } if back == 1 => Some(wall),
        Cell::Clock(clock) if back == 0 => Some(clock),
        _ => None,
    };
    let pair = |row| cell(row, 1).zip(cell(row, 0));
    match pair(row).zip(pair(above)) {
        Some(((date, DAY), (old, 1..DAY))) => date == old + DAY,
        Some(((date, DAY), (old, 0))) => date == old && did_above,
        _ => false,
    }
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
            let clock = stamps::millis_of_days(time.as_f64().fract());
            let length = clock + time.as_f64() as Millis * DAY;
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            match stamps::days(year.into(), month.into(), day.into()) {
                _ if length <= DAY || time.is_duration() => Cell::Clock(length),
                Some(days) => {
                    // The library has carried a last half millisecond into the date already.
                    let is_carried = clock == DAY && time.to_ymd_hms_milli().3 != 23;
                    let wall = days * DAY + if is_carried { 0 } else { clock };
                    Cell::Time { wall, is_utc: false }
                }
                // Excel has a 29 February in 1900, which a column of times may run into.
                None if year == 1900 => Cell::Clock(clock % DAY),
                None => Cell::Number(time.as_f64()),
            }
        }
        Data::DateTime(time) => Cell::Number(time.as_f64()),
        Data::Error(_) => Cell::Text(b"#N/A"),
        Data::Empty => Cell::EMPTY,
    })
}
