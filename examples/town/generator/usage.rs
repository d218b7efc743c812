//! Kinds of customer and their weekly demand patterns.

use super::draft::{Draft, row};

/// The highest hourly demand of a zone, as a multiple of its mean.
pub const PEAK_FACTOR: f64 = 1.7;

#[derive(Clone, Copy, Debug)]
pub enum Usage {
    Homes,
    Offices,
    Industry,
}

type Day = [u8; 24];

impl Usage {
    /// Relative demand in each hour of a working day and of a day off.
    fn days(self) -> (Day, Day) {
        match self {
            Self::Homes => (
                [
                    9, 6, 5, 5, 6, 12, 26, 34, 30, 24, 22, 21, 21, 20, 19, 21, 24, 29, 32, 33, 31,
                    27, 20, 13,
                ],
                [
                    11, 8, 6, 5, 5, 6, 10, 17, 26, 33, 35, 32, 29, 26, 24, 24, 26, 29, 32, 32, 29,
                    25, 19, 14,
                ],
            ),
            Self::Offices => (
                [
                    4, 4, 4, 4, 4, 5, 10, 22, 34, 38, 39, 42, 42, 38, 36, 33, 26, 18, 13, 10, 8, 6,
                    5, 4,
                ],
                [4, 4, 4, 4, 4, 4, 5, 7, 10, 14, 17, 19, 19, 18, 16, 14, 12, 10, 8, 7, 6, 5, 4, 4],
            ),
            Self::Industry => (
                [
                    12, 12, 12, 12, 12, 16, 28, 30, 30, 30, 30, 27, 30, 30, 27, 25, 25, 25, 25, 25,
                    24, 20, 13, 12,
                ],
                [10; 24],
            ),
        }
    }
}

/// Writes a week from Monday for each kind of customer, with a mean of one.
pub fn add_patterns(draft: &mut Draft) {
    for usage in [Usage::Homes, Usage::Offices, Usage::Industry] {
        let (work, rest) = usage.days();
        let week = [work, work, work, work, work, rest, rest].concat();
        let mean = week.iter().map(|&x| f64::from(x)).sum::<f64>() / week.len() as f64;
        for hours in week.chunks(12) {
            let factors: Vec<_> =
                hours.iter().map(|&x| format!("{:.2}", f64::from(x) / mean)).collect();
            row!(draft, Patterns, "{usage:?} {}", factors.join(" "));
        }
    }
}
