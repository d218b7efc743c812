//! One area: its forecast, its errors and its alarms, a sample at a time.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::baseline::Baseline;
use super::events::{self, Event, Excess, Kind};
use super::meter::Meter;
use super::options::Settings;
use super::rules::{self, Evidence, Rules, SHARED_EXCESS, Seen, Trail};
use crate::companion::forecast::{Calendar, Learner};
use crate::companion::site::times::{DAY, HOUR, Millis};

const DAYS_OF_ERRORS: i64 = 28;
const DAYS_OF_EACH_KIND: usize = 3;
const TRAIL: Millis = 2 * DAY;
/// An excess that lasts so long is accepted as the new level.
const LONGEST_ALARM: Millis = 3 * DAY;
/// An excess that is back within this time is the same event.
const PAUSE: Millis = 3 * HOUR;
/// For so long after a level shift, a fall of its size is looked for as its repair.
const REPAIR_TIME: Millis = 28 * DAY;
/// After a gap so long, what was learnt is out of date.
const LONGEST_GAP: Millis = 42 * DAY;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Watch {
    pub step: Millis,
    pub events: Vec<Event>,
    /// None before the first sample.
    pub memory: Option<Memory>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Memory {
    pub learner: Learner,
    baseline: Baseline,
    meter: Meter,
    trail: Trail,
    /// The end of the latest sample.
    pub read_to: Millis,
    first_error: Option<Millis>,
    pub has_learnt: bool,
    /// The cumulative sum, as a share of its limit.
    cusum: f64,
    /// Of the latest event, while it runs.
    excess: Option<Excess>,
}

/// What became of a sample. NaN where there is nothing to say.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Reading {
    /// NaN also if the sample is invalid.
    pub flow: f64,
    pub forecast: f64,
    /// The flow that the quick rule allows.
    pub threshold: f64,
    pub evidence: Evidence,
}

impl Reading {
    pub const NONE: Self =
        Self { flow: f64::NAN, forecast: f64::NAN, threshold: f64::NAN, evidence: [f64::NAN; 2] };
}

/// What an area is watched by.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub settings: &'a Settings,
    pub calendar: &'a Calendar,
    pub rules: Rules,
}

impl Watch {
    pub fn new(step: Millis) -> Self {
        Self { step, events: Vec::new(), memory: None }
    }

    /// The event whose excess is being followed.
    pub fn running(&self) -> Option<&Event> {
        self.memory.as_ref()?.excess.as_ref().and(self.events.last())
    }

    pub fn is_in_alarm(&self) -> bool {
        self.running().is_some_and(|event| event.kind == Kind::Burst)
    }

    /// The fewest days of flows that it still needs before it raises alarms.
    pub fn days_to_learn(&self) -> i64 {
        self.memory.as_ref().map_or(DAYS_OF_ERRORS + 1, Memory::days_to_learn)
    }

    /// Learns from the mean flow of the step that starts at `time`, and weighs it.
    pub fn observe(&mut self, time: Millis, flow: f64, terms: Terms) -> Reading {
        let Terms { settings, calendar, .. } = terms;
        if !settings.valid_flows.contains(&flow) {
            return Reading::NONE;
        }
        if self.memory.as_ref().is_some_and(|memory| time - memory.read_to > LONGEST_GAP) {
            self.close(terms);
            self.memory = None;
        }
        let (step, is_held) = (self.step, settings.guard && self.is_in_alarm());
        let memory = self.memory.get_or_insert_with(|| Memory::new(time, step, terms));
        let (start, end) = (time.max(memory.read_to), time + step);
        let wall = calendar.wall(start);
        let wall = wall..wall + end - start;
        memory.read_to = end;
        memory.learner.advance(wall.start, calendar);
        memory.baseline.advance(wall.start.div_euclid(DAY));

        let learner = &mut memory.learner;
        let forecast = learner.expected(wall.clone(), calendar);
        let mean = if learner.is_current() { learner.mean_flow() } else { f64::NAN };
        if settings.guard && memory.meter.is_faulty(start, flow, forecast, mean) {
            return Reading { forecast, ..Reading::NONE };
        }
        let reading = Reading { flow, forecast, ..Reading::NONE };
        let reading = match forecast.is_nan() {
            true => reading,
            false => memory.weigh(start..end, wall.clone(), reading, step, is_held, terms),
        };
        memory.learner.add(wall, flow, is_held, calendar);
        reading
    }

    /// Raises, follows or ends an alarm, given the adjacent area's evidence at the same time.
    pub fn judge(&mut self, own: Evidence, adjacent: Evidence, terms: Terms) {
        let Some(memory) = &mut self.memory else { return };
        if own[0].is_nan() {
            return;
        }
        let is_shared = adjacent.map(|it| it > SHARED_EXCESS);
        let fired = (0..2).find(|&rule| own[rule] > 1.0 && !is_shared[rule]);
        memory.cusum = memory.cusum.min(1.0);
        let (Some(&seen), Some(scales)) = (memory.trail.back(), &memory.baseline.scales) else {
            return;
        };
        let is_new_hour = seen.start.div_euclid(HOUR) != seen.end.div_euclid(HOUR);
        let (Some(excess), Some(event)) = (&mut memory.excess, self.events.last_mut()) else {
            match fired {
                Some(rule) => self.raise(terms.rules.names()[rule], terms),
                None if is_new_hour && terms.settings.guard => self.accept_fall(terms),
                None => {}
            }
            return;
        };
        let has_outgrown = event.kind == Kind::Dismissed && seen.error > 2.0 * event.flow;
        if has_outgrown && fired == Some(0) {
            self.close(terms);
            self.raise(terms.rules.names()[0], terms);
        } else if excess.follow(event, &seen, scales) && own[0] <= 1.0 {
            self.close(terms);
        } else if is_new_hour && seen.end - event.start >= LONGEST_ALARM {
            self.accept_rise(terms);
        }
    }

    fn raise(&mut self, rule: &str, terms: Terms) {
        let Some(memory) = &mut self.memory else { return };
        let Memory { trail, read_to: now, .. } = &*memory;
        let earliest = self.events.last().map_or(Millis::MIN, |event| event.counted_to);
        let scales = memory.baseline.scales.as_ref();
        let Some(start) = scales.and_then(|it| events::onset(trail, earliest, it)) else { return };
        let mut excess = events::gathered(Excess::default(), trail, start);
        let flow = excess.flow();
        let is_resumed = |last: &&mut Event| {
            last.kind == Kind::Burst && start - last.counted_to <= PAUSE && flow <= 2.0 * last.flow
        };
        let start = if let Some(last) = self.events.last_mut().filter(is_resumed) {
            let before = Excess::of(last.flow, (earliest - last.start) as f64 / HOUR as f64);
            excess = events::gathered(before, trail, earliest);
            (last.end, last.flow, last.counted_to) = (None, excess.flow(), *now);
            earliest
        } else {
            let (kind, rule) = (Kind::Burst, rule.into());
            self.events.push(Event {
                kind,
                rule,
                start,
                raised: *now,
                end: None,
                flow,
                counted_to: *now,
            });
            start
        };
        memory.excess = Some(excess);
        memory.hold(start, true, terms);
    }

    /// Ends the running event where its excess was last seen.
    fn close(&mut self, terms: Terms) {
        let (Some(memory), Some(event)) = (&mut self.memory, self.events.last_mut()) else {
            return;
        };
        if memory.excess.take().is_some() {
            let end = *event.end.get_or_insert(event.counted_to);
            memory.hold(end, false, terms);
            memory.cusum = 0.0;
        }
    }

    /// Takes a long excess as the new level, so that the next burst can be seen on top of it.
    fn accept_rise(&mut self, terms: Terms) {
        let (Some(memory), Some(event)) = (&mut self.memory, self.events.last_mut()) else {
            return;
        };
        let Some(rise) = events::level_since(&memory.trail, memory.read_to - DAY, 12.0) else {
            return;
        };
        if event.kind == Kind::Burst {
            event.kind = Kind::LevelShift;
        }
        memory.excess = None;
        memory.shift(terms.calendar.wall(event.start), rise, terms);
    }

    /// Takes a lasting fall as the new level, lest it hide the next burst. It may be a repair.
    fn accept_fall(&mut self, terms: Terms) {
        let Some(memory) = &mut self.memory else { return };
        let (now, calendar) = (memory.read_to, terms.calendar);
        let is_open = |it: &&mut Event| it.kind == Kind::LevelShift && it.end.is_none();
        let mut recent = self.events.iter_mut().rev().take_while(|it| now - it.start < REPAIR_TIME);
        let mut fall = None;
        if let Some(shift) = recent.find(is_open) {
            fall = memory.learner.fall(24, |sigma| sigma.max(shift.flow / 2.0), calendar);
            if let Some((wall, _)) = fall {
                shift.counted_to = (wall - (calendar.wall(now) - now)).max(shift.counted_to);
                shift.end = Some(shift.counted_to);
            }
        }
        let fall = fall.or_else(|| memory.learner.fall(48, |sigma| 2.0 * sigma, calendar));
        if let Some((wall, change)) = fall {
            memory.shift(wall, change, terms);
        }
    }

    /// Marks the latest open event as no burst. Tells whether there was one.
    pub fn dismiss(&mut self, terms: Terms) -> bool {
        let Some(event) = self.events.iter_mut().rfind(|it| it.end.is_none()) else { return false };
        if let (Kind::Burst, Some(memory)) = (event.kind, &mut self.memory) {
            memory.hold(event.start, false, terms);
        }
        (event.kind, event.end) = (Kind::Dismissed, Some(event.counted_to));
        true
    }
}

impl Memory {
    fn new(time: Millis, step: Millis, Terms { settings, calendar, .. }: Terms) -> Self {
        let wall = calendar.wall(time);
        Self {
            learner: Learner::new(settings.forecast, settings.quarantine, step, wall),
            baseline: Baseline::new(wall.div_euclid(DAY)),
            meter: Meter::default(),
            trail: Trail::new(),
            read_to: time,
            first_error: None,
            has_learnt: false,
            cusum: 0.0,
            excess: None,
        }
    }

    fn days_to_learn(&self) -> i64 {
        if self.has_learnt {
            return 0;
        }
        let days_of_errors = self.first_error.map_or(-1, |first| (self.read_to - first) / DAY);
        let weeks = DAYS_OF_EACH_KIND.saturating_sub(self.learner.fewest_days_of_a_kind()) as i64;
        (DAYS_OF_ERRORS - days_of_errors)
            .max(7 * weeks - 6)
            .max(self.baseline.scales.is_none().into())
    }

    /// Adds the threshold and the evidence to a reading.
    fn weigh(
        &mut self,
        Range { start, end }: Range<Millis>,
        wall: Range<Millis>,
        mut reading: Reading,
        step: Millis,
        is_held: bool,
        terms: Terms,
    ) -> Reading {
        let Reading { flow, forecast, .. } = reading;
        let (hour, error) = (wall.start.div_euclid(HOUR), flow - forecast);
        let hour_of_day = hour.rem_euclid(24) as usize;
        let mut seen = Seen { start, end, hour_of_day, error, thresholds: [f32::NAN; 2] };
        self.first_error.get_or_insert(start);
        self.has_learnt = self.days_to_learn() == 0;
        let scales = self.baseline.scales.as_ref();
        let watching = scales.filter(|_| self.has_learnt);
        if let (Rules::Published { factor }, Some(scales)) = (terms.rules, watching) {
            let before = self.learner.expected(wall.start - step..wall.end - step, terms.calendar);
            let slope = (forecast - before) * HOUR as f64 / step as f64;
            seen.thresholds = rules::thresholds(forecast, slope, factor, scales);
        }
        self.trail.push_back(seen);
        while self.trail[0].end <= end - TRAIL {
            self.trail.pop_front();
        }
        let jump = rules::jump(&self.trail, step, scales);
        match (terms.rules, watching) {
            (_, None) => {}
            (Rules::Published { .. }, Some(_)) => {
                reading.threshold = forecast + f64::from(seen.thresholds[0]);
                reading.evidence = rules::published(&self.trail, step);
            }
            (Rules::Cusum { strictness }, Some(scales)) => {
                let limit = rules::jump_limit(strictness, scales);
                let carried = if is_held { 0.0 } else { jump.carried };
                self.cusum = (self.cusum + rules::cusum_step(&seen, strictness, scales)).max(0.0);
                reading.threshold = forecast + carried + limit * scales.jump_sigma[hour_of_day];
                reading.evidence = [jump.lasting.max(0.0) / limit, self.cusum];
            }
        }
        self.baseline.add(hour, [flow, error, error - jump.carried, jump.lasting], is_held);
        reading
    }

    /// Keeps all from a time on out of the forecast and the baseline, or lets it in.
    fn hold(&mut self, since: Millis, is_held: bool, Terms { settings, calendar, .. }: Terms) {
        if settings.guard {
            let wall = calendar.wall(since)..calendar.wall(self.read_to - 1) + 1;
            self.baseline
                .hold(wall.start.div_euclid(HOUR)..(wall.end - 1).div_euclid(HOUR) + 1, is_held);
            self.learner.hold(wall, is_held, calendar);
        }
    }

    fn shift(&mut self, wall: Millis, flow: f64, Terms { settings, calendar, .. }: Terms) {
        if settings.guard {
            self.learner.shift(wall, flow, calendar);
        }
        self.trail.clear();
        self.cusum = 0.0;
    }
}
