//! What a user may set, and what the detector makes of it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use chrono::NaiveDate;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::calibration::STRICTNESS;
use super::rules::Rules;
use crate::companion::forecast::ForecastMethod;
use crate::companion::site::times::{HOUR, MINUTE, Millis, parse_duration, parse_zone};
use crate::companion::site::units::{Dimension, Unit};
use crate::error::{Code, Error, Result};

pub const FALSE_ALARMS: f64 = 4.0;
const QUARANTINE_HOURS: i64 = 12;
const LOOSE: f64 = 1.3;
/// Beyond any flow in any unit, and far from overflow.
const LARGEST_FLOW: f64 = 1e15;

/// A way to tell a burst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BurstMethod {
    /// A cumulative sum for small bursts beside a threshold for large ones, on the blend forecast.
    #[default]
    Cusum,
    /// The detector of Bakker et al. (2012), on their forecast.
    Tight,
    /// The same with thresholds 1.3 times as high.
    Loose,
}

/// The settings of a [`BurstDetector`](super::BurstDetector).
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BurstOptions {
    /// The detector.
    pub method: BurstMethod,
    /// How many false alarms a year to expect in an area, from 0.5 to 50. The default is 4.
    pub false_alarms: Option<f64>,
    /// By area, what its thresholds are multiplied by.
    pub factors: BTreeMap<String, f64>,
    /// By area, another whose excess at the same time means demand, not a burst.
    pub adjacent: BTreeMap<String, String>,
    /// The clocks that the area lives by. The default is the zone of the times, or UTC.
    pub timezone: Option<String>,
    /// Days that count as Sundays.
    #[serde(deserialize_with = "dates")]
    pub holidays: Vec<NaiveDate>,
    /// The series to watch. The default is all.
    pub areas: Vec<String>,
    /// The time between samples, from `1min` to `1h`. The default is that of the first flows fed.
    pub step: Option<String>,
    /// Such as `L/s`. With it volumes are in m³, and without it in the flow's unit times hours.
    pub flow_unit: Option<String>,
    /// A flow below this is a fault of the meter. The default is 0.
    pub min_flow: Option<f64>,
    /// A flow above this is a fault of the meter.
    pub max_flow: Option<f64>,
    /// Whether alarms and stuck meters are kept from being learnt. The default is yes.
    pub guard: Option<bool>,
    /// For `tight` and `loose`: the age of the forecast's level, up to `24h`. The default is `12h`.
    pub quarantine: Option<String>,
    /// Whether to pass over flows no later than those fed before, which are otherwise an error.
    pub skip_seen: bool,
}

/// Options that have been checked.
#[derive(Clone, Debug)]
pub struct Settings {
    pub forecast: ForecastMethod,
    pub rules: Rules,
    /// In hours.
    pub quarantine: i64,
    pub step: Option<Millis>,
    pub guard: bool,
    pub valid_flows: RangeInclusive<f64>,
    /// The volume of a unit of flow in an hour.
    pub hourly_volume: f64,
}

pub fn invalid(cause: impl Into<String>) -> Error {
    Error::new(Code::InvalidOption, cause)
}

/// Reads dates as text, as TOML's own, or as their midnights, since pandas has nothing else.
pub fn dates<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<NaiveDate>, D::Error> {
    let date = |given: &Value| {
        let text = given.as_object().and_then(|it| it.values().next()).unwrap_or(given);
        let day = text.as_str().and_then(|it| it.split("T00:00").next());
        let date = day.filter(|it| it.len() == "2024-12-25".len()).and_then(|it| it.parse().ok());
        let cause = || format!("{:.60} is not a date such as 2024-12-25", text.to_string());
        date.ok_or_else(|| serde::de::Error::custom(cause()))
    };
    Vec::deserialize(from)?.iter().map(date).collect()
}

pub fn check_step(step: Millis) -> Result<Millis> {
    let is_valid = (MINUTE..=HOUR).contains(&step);
    is_valid.then_some(step).ok_or_else(|| invalid("`step` must be from 1min to 1h"))
}

impl BurstOptions {
    pub(super) fn checked(&self) -> Result<Settings> {
        self.timezone.as_deref().map(parse_zone).transpose()?;
        if let Some((area, _)) = self.factors.iter().find(|it| !(0.01..=100.0).contains(it.1)) {
            return Err(invalid(format!("the factor of `{area}` must be from 0.01 to 100")));
        }
        if let Some((area, _)) = self.adjacent.iter().find(|(area, other)| area == other) {
            return Err(invalid(format!("`{area}` cannot be adjacent to itself")));
        }
        let (least, most) = (self.min_flow.unwrap_or(0.0), self.max_flow.unwrap_or(LARGEST_FLOW));
        if !(least.is_finite() && most.is_finite() && least < most) {
            return Err(invalid("`min_flow` must be a number below `max_flow`"));
        }
        let (forecast, rules) = match (self.method, self.false_alarms, &self.quarantine) {
            (BurstMethod::Cusum, rate, None) => {
                let strictness = strictness(rate.unwrap_or(FALSE_ALARMS))?;
                (ForecastMethod::Blend, Rules::Cusum { strictness })
            }
            (BurstMethod::Cusum, ..) => {
                return Err(invalid("`quarantine` is for the methods `tight` and `loose`"));
            }
            (_, Some(_), _) => return Err(invalid("`false_alarms` is for the method `cusum`")),
            (BurstMethod::Tight, ..) => (ForecastMethod::Bakker, Rules::Published { factor: 1.0 }),
            (BurstMethod::Loose, ..) => {
                (ForecastMethod::Bakker, Rules::Published { factor: LOOSE })
            }
        };
        Ok(Settings {
            forecast,
            rules,
            quarantine: self.quarantine.as_deref().map_or(Ok(QUARANTINE_HOURS), whole_hours)?,
            step: self.step.as_deref().map(|it| check_step(parse_duration(it)?)).transpose()?,
            guard: self.guard.unwrap_or(true),
            valid_flows: least.max(-LARGEST_FLOW)..=most.min(LARGEST_FLOW),
            hourly_volume: self.flow_unit.as_deref().map_or(Ok(1.0), cubic_metres_an_hour)?,
        })
    }
}

/// Interpolates the calibration, in logarithms.
fn strictness(false_alarms: f64) -> Result<f64> {
    let span = STRICTNESS.windows(2).find(|it| (it[0].0..=it[1].0).contains(&false_alarms));
    let Some(&[(fewer, strict), (more, lax)]) = span else {
        let (least, most) = (STRICTNESS[0].0, STRICTNESS[STRICTNESS.len() - 1].0);
        return Err(invalid(format!("`false_alarms` must be from {least} to {most} a year")));
    };
    Ok(strict * (lax / strict).powf((false_alarms / fewer).ln() / (more / fewer).ln()))
}

fn whole_hours(text: &str) -> Result<i64> {
    let length = parse_duration(text)?;
    let hours = (length % HOUR == 0 && length <= 24 * HOUR).then_some(length / HOUR);
    hours.ok_or_else(|| invalid("`quarantine` must be whole hours, up to 24h"))
}

fn cubic_metres_an_hour(text: &str) -> Result<f64> {
    let unit = Unit::parse(text).ok().filter(|unit| unit.dimension == Dimension::Flow);
    let wrong = || invalid(format!("`{text}` is not a unit of flow, such as L/s, m3/h or gpm"));
    Ok(3600.0 * unit.ok_or_else(wrong)?.size)
}
