//! A site's areas as flows to forecast and to watch.

use serde_json::Value;

use super::options::{BurstOptions, invalid};
use crate::companion::Table;
use crate::companion::scada::{Flag, SignalOptions, Site, Wanted};
use crate::companion::site::times::{HOUR, parse_duration};
use crate::companion::site::units::flow_unit;
use crate::companion::site::unknown;
use crate::error::Result;

impl Site {
    /// `time`, and the demand of each area that has a balance, under its ID.
    ///
    /// It takes `from`, `to`, `step` and, as `names`, areas. Only what was measured counts: a
    /// fallback could raise an alarm or hide one.
    pub fn demands(&self, options: &SignalOptions) -> Result<Table> {
        if options.aggregate.is_some() || options.flags {
            return Err(invalid("demands take only `names`, `from`, `to` and `step`"));
        }
        let signal = |area: &str| format!("{area}.Demand");
        let ids = self.file.areas.iter().map(|area| area.id.as_str());
        let ids = ids.filter(|id| self.has(&signal(id)));
        if let Some(name) = options.names.iter().find(|name| ids.clone().all(|id| id != *name)) {
            return Err(invalid(unknown("area", name, ids)));
        }
        let is_wanted =
            |id: &&str| options.names.is_empty() || options.names.iter().any(|it| it == id);
        let ids: Vec<&str> = ids.filter(is_wanted).collect();
        if ids.is_empty() {
            return Err(invalid("the site has no area whose demand is measured"));
        } else if ids.contains(&"time") {
            return Err(invalid("an area cannot be named `time`"));
        }
        let wanted: Vec<Wanted> = ids.iter().map(|id| signal(id).into()).collect();
        let step = options.step.as_deref().map_or(Ok(HOUR), parse_duration)?;
        let grid = self.grid(&wanted, options.from.as_deref(), options.to.as_deref(), step)?;
        let mut table = Table::new().with_column("time", grid.time_column());
        for (id, series) in ids.into_iter().zip(self.evaluate(&wanted, &grid)?) {
            let flagged = series.values.iter().zip(&series.flags);
            table =
                table.with(id, flagged.map(|(&it, &flag)| (flag == Flag::Measured).then_some(it)));
        }
        Ok(table)
    }

    /// `given`, with what it leaves at its default taken from the site: its section `[bursts]`
    /// and its time zone. The unit of flow is the site's, if that has one, as its demands are in it.
    pub fn burst_options(&self, given: &BurstOptions) -> BurstOptions {
        let mut own = self.file.bursts.clone();
        own.timezone.get_or_insert_with(|| self.file.timezone.name().into());
        if given.method.is_some_and(|method| method != own.method.unwrap_or_default()) {
            own.false_alarms = None;
        }
        let object = |options: &BurstOptions| serde_json::to_value(options).unwrap_or_default();
        let (mut merged, default) = (object(&own), object(&BurstOptions::default()));
        if let Value::Object(given) = object(given) {
            let set = given.into_iter().filter(|(key, value)| default[key] != *value);
            set.for_each(|(key, value)| merged[key] = value);
        }
        let mut options = serde_json::from_value(merged).unwrap_or(own);
        if self.file.model.is_some() || self.file.flow_unit.is_some() {
            options.flow_unit = Some(flow_unit(self.units.flow).into());
        }
        options
    }
}
