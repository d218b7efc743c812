//! Feeds the zones' measured demands to the burst detector, an hour at a time.

use chrono::TimeDelta;

use super::plan::{Plan, flow_unit};
use super::readings::{HourReadings, Input};
use super::utc;
use crate::companion::bursts::BurstDetector;
use crate::companion::scada::Site;
use crate::companion::site::times::{HOUR, Millis, WEEK};
use crate::companion::store::AlarmHour;
use crate::error::Result;

/// How much history a new detector learns from.
const HISTORY: Millis = 10 * WEEK;

pub struct Watch {
    /// `None` if no zone has a balance.
    detector: Option<BurstDetector>,
    balances: Vec<Input>,
}

impl Watch {
    /// Goes on from `saved` if that has the same zones and options, and else learns from the weeks before `start`.
    pub fn at(site: &Site, plan: &Plan, start: Millis, saved: &[u8]) -> Result<Self> {
        let watched = plan.zones.iter().filter_map(|it| Some((it.name.clone(), it.balance?)));
        let (names, balances): (Vec<_>, Vec<_>) = watched.unzip();
        let mut options = site.file.bursts.clone();
        options.timezone = options.timezone.or_else(|| Some(site.file.timezone.name().into()));
        options.flow_unit = Some(flow_unit(plan.model.flow_units()).into());
        (options.areas, options.step) = Default::default();
        let detector = BurstDetector::restore(saved).ok().filter(|it| it.areas() == names);
        let detector = detector.and_then(|mut it| it.configure(&options).ok().map(|()| it));
        if detector.is_some() || names.is_empty() {
            return Ok(Self { detector, balances });
        }
        let detector = Some(BurstDetector::for_areas(&names, TimeDelta::hours(1), &options)?);

        let (signals, places) = plan.signals.subset(balances.iter().copied());
        let history = signals.read(site, start - HISTORY, start, plan.times.step)?;
        let mut learner = Self { detector, balances: places };
        for hour in (start - HISTORY..start).step_by(HOUR as usize) {
            learner.push(&history.hour(hour))?;
        }
        Ok(Self { balances, ..learner })
    }

    /// Fallbacks are left out: a guess can neither raise an alarm nor end one.
    pub fn push(&mut self, readings: &HourReadings) -> Result<()> {
        let flows = Vec::from_iter(self.balances.iter().map(|&it| readings.measured_mean(it)));
        self.detector.iter_mut().try_for_each(|it| it.push(utc(readings.start), &flows))
    }

    /// As [`Self::push`]. Gives the alarms that are open, and those that this hour has changed.
    pub fn alarms_after(&mut self, readings: &HourReadings) -> Result<Vec<AlarmHour>> {
        let before = self.alarms();
        self.push(readings)?;
        let is_news = |alarm: &AlarmHour| alarm.state == "open" || !before.contains(alarm);
        Ok(self.alarms().into_iter().filter(is_news).collect())
    }

    fn alarms(&self) -> Vec<AlarmHour> {
        let all = self.detector.iter().flat_map(BurstDetector::alarm_list).map(|alarm| AlarmHour {
            state: match (alarm.kind, alarm.end) {
                ("burst", None) => "open",
                ("burst", Some(_)) => "ended",
                (kind, _) => kind,
            }
            .into(),
            zone: alarm.area,
            raised: alarm.raised,
            started: alarm.start,
            ended: alarm.end,
            flow: alarm.flow,
            volume: alarm.volume,
            rule: alarm.rule,
        });
        all.collect()
    }

    /// The zones that can raise no alarm yet.
    pub fn learning(&self) -> Vec<&str> {
        let areas = self.detector.iter().flat_map(|detector| {
            let numbered = detector.areas().iter().enumerate();
            numbered.filter(|&(k, _)| detector.is_learning(k)).map(|(_, name)| name.as_str())
        });
        areas.collect()
    }

    pub fn save(&self) -> Vec<u8> {
        self.detector.as_ref().map(BurstDetector::save).unwrap_or_default()
    }
}
