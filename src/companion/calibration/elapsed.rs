//! Series whose times count from the start of a run.

use crate::companion::scada::reading::{Cell, Reading, Sheet, Visit};
use crate::companion::site::stamps::Date;
use crate::companion::site::times::{DAY, HOUR, MINUTE, Millis, SECOND};

const FIRST_ROWS: usize = 200;
/// Plain numbers from here on may be a spreadsheet's or Unix's dates.
const LEAST_DATE: Millis = 10_000 * HOUR;
const LONGEST: f64 = 1e15;

/// Reads `27.5` as so many `unit`s, and `27:30`, `27:30:00` and `1 days 03:30:00`.
pub fn length(text: &str, unit: Millis) -> Option<Millis> {
    let number = |text: &str| {
        let is_plain = text.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        text.replace(',', ".").parse::<f64>().ok().filter(|_| is_plain)
    };
    let (days, rest) = text.split_once(" days ").unwrap_or(("0", text));
    let mut sum = number(days)? * DAY as f64;
    let (parts, units) = (rest.split(':'), [HOUR, MINUTE, SECOND]);
    for (place, part) in parts.enumerate() {
        let size = if rest.contains(':') { *units.get(place)? } else { unit };
        sum += number(part).filter(|&it| place == 0 || it < 60.0)? * size as f64;
    }
    // Hours such as 0.3333 mean whole seconds.
    (sum < LONGEST).then(|| (sum / SECOND as f64).round() as Millis * SECOND)
}

/// For the heading of a column of times, the unit that it names, if any.
fn unit_in(heading: &str) -> Option<Option<Millis>> {
    let heading = heading.to_lowercase();
    let mut found = heading.is_empty().then_some(None);
    for word in heading.split(|c: char| !c.is_alphanumeric()) {
        match word {
            "s" | "sec" | "secs" | "second" | "seconds" => return Some(Some(SECOND)),
            "min" | "mins" | "minute" | "minutes" => return Some(Some(MINUTE)),
            "h" | "hr" | "hrs" | "hour" | "hours" => return Some(Some(HOUR)),
            "days" => return Some(Some(DAY)),
            "t" | "time" | "timestamp" | "elapsed" | "step" | "index" => found = Some(None),
            _ => {}
        }
    }
    found
}

/// A sheet whose lengths of time read as moments after 1970, so that it passes as any other.
pub struct Elapsed<'a> {
    sheet: &'a dyn Sheet,
    column: usize,
    unit: Millis,
}

impl<'a> Elapsed<'a> {
    /// `None` if the sheet has dates, or no times at all.
    pub fn of(sheet: &'a dyn Sheet) -> Reading<Option<Self>> {
        let (mut found, mut named, mut least) = (None::<Self>, false, None::<Millis>);
        let (mut rows, mut has_dates) = (0, false);
        sheet.rows(&mut |_, row| {
            let is_date = |cell: &Cell| {
                let is_spelt = cell.stamp().is_some_and(|it| !matches!(it.date, Date::Counted(_)));
                is_spelt && length(&cell.text(), HOUR).is_none()
            };
            match found.as_ref().and_then(|it| it.time_in(row)) {
                Some(time) => {
                    least = least.into_iter().chain([time]).min();
                    has_dates |= row.iter().take(4).any(is_date);
                }
                None if least.is_none() && row.iter().skip(1).any(|cell| !cell.is_empty()) => {
                    let headed =
                        row.iter().take(2).enumerate().filter(|it| it.0 == 0 || !it.1.is_empty());
                    let mut headed =
                        headed.filter_map(|(column, cell)| Some((column, unit_in(&cell.text())?)));
                    if let Some((column, unit)) =
                        headed.next().filter(|it| found.is_none() || !row[it.0].is_empty())
                    {
                        (found, named) = (
                            Some(Self { sheet, column, unit: unit.unwrap_or(HOUR) }),
                            unit.is_some(),
                        );
                    }
                }
                None => {}
            }
            rows += 1;
            Ok(rows < FIRST_ROWS)
        })?;
        let is_short = |it: &Self| {
            least.is_some_and(|least| least < LEAST_DATE || named && least < 100_000_000 * it.unit)
        };
        Ok(found.filter(|it| !has_dates && is_short(it)))
    }

    fn time_in(&self, row: &[Cell]) -> Option<Millis> {
        match Cell::of(row, self.column) {
            Cell::Clock(length) => Some(length),
            cell => length(&cell.text(), self.unit),
        }
    }
}

impl Sheet for Elapsed<'_> {
    fn name(&self) -> String {
        self.sheet.name()
    }

    fn place(&self, row: u64) -> String {
        self.sheet.place(row)
    }

    fn delimiter(&self) -> Option<u8> {
        self.sheet.delimiter()
    }

    fn is_optional(&self) -> bool {
        self.sheet.is_optional()
    }

    fn rows(&self, visit: Visit) -> Reading<()> {
        self.sheet.rows(&mut |number, row| {
            let Some(wall) = self.time_in(row) else { return visit(number, row) };
            let mut row = row.to_vec();
            row[self.column] = Cell::Time { wall, is_utc: true };
            visit(number, &row)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_is_a_number_or_a_clock() {
        for text in ["27.5", "27,5", "27:30", "27:30:00", "1 days 03:30:00"] {
            assert_eq!(length(text, HOUR), Some(27 * HOUR + 30 * MINUTE), "{text}");
        }
        for text in ["", "-1", "1:60", "1:2:3:4", "nan", "inf", "1e300", "2024-03-01"] {
            assert_eq!(length(text, HOUR), None, "{text}");
        }
    }
}
