//! The values of a column as people are shown them, on a terminal or a page.

use std::ops::RangeInclusive;

use super::Column;

/// How much of each value is shown.
pub struct Style {
    /// Of a column's largest number. The others have as many decimals.
    pub significant_digits: i32,
    /// The fewest and the most.
    pub decimals: RangeInclusive<i32>,
    /// In the notation of `strftime`.
    pub time: &'static str,
    /// What stands for a missing value.
    pub missing: &'static str,
    /// Makes users' text fit for its place.
    pub text: fn(&str) -> String,
}

impl Style {
    /// A text for each row.
    pub fn shown(&self, column: &Column) -> Vec<String> {
        match column {
            Column::Text(values) => self.each(values, |text| (self.text)(text)),
            Column::Integer(values) => self.each(values, i64::to_string),
            Column::Real(values) => {
                let largest = values.iter().flatten().fold(0.0, |most, x| x.abs().max(most));
                let wanted = match largest > 0.0 {
                    true => self.significant_digits - 1 - largest.log10().floor() as i32,
                    false => 1,
                };
                let decimals = wanted.clamp(*self.decimals.start(), *self.decimals.end()) as usize;
                self.each(values, |x| format!("{x:.decimals$}"))
            }
            Column::Boolean(values) => {
                self.each(values, |&yes| if yes { "yes" } else { "no" }.into())
            }
            Column::Duration(values) => self.each(values, |length| clock(length.num_seconds())),
            Column::Time(times) => {
                self.each(&times.moments, |time| time.format(self.time).to_string())
            }
        }
    }

    fn each<T>(&self, values: &[Option<T>], show: impl Fn(&T) -> String) -> Vec<String> {
        let show = |value: &Option<T>| value.as_ref().map_or_else(|| self.missing.into(), &show);
        values.iter().map(show).collect()
    }
}

/// `h:mm`, and seconds if there are any.
pub fn clock(seconds: i64) -> String {
    let (sign, seconds) = (if seconds < 0 { "-" } else { "" }, seconds.unsigned_abs());
    let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
    match seconds % 60 {
        0 => format!("{sign}{hours}:{minutes:02}"),
        rest => format!("{sign}{hours}:{minutes:02}:{rest:02}"),
    }
}
