//! The hydraulic state that getters show, in feet and cfs.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Project;
use crate::hydraulics::{self, Hydraulics, Power};
use crate::network::{LinkIdx, LinkKind, LinkType, NodeIdx, Status};
use crate::output::{NO_SETTING, Period};

/// Whose state it is.
#[derive(Clone, Debug, Default)]
pub(super) enum Shown {
    /// No run has started: every value is 0.
    #[default]
    Nothing,
    Solver,
    /// The saved solution that the quality solver has reached.
    Saved(Arc<Period>),
}

/// What callers have set while the solver's state was not shown. It lasts until the next solution.
#[derive(Clone, Debug, Default)]
pub(super) struct Assigned {
    heads: HashMap<NodeIdx, f64>,
    links: HashMap<LinkIdx, (Status, Option<f64>)>,
}

impl Assigned {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.heads.clear();
        self.links.clear();
    }
}

impl Project {
    #[inline]
    pub(super) fn show(&mut self, shown: Shown) {
        self.shown = shown;
        self.assigned.clear();
    }

    /// The solver, if it has been started.
    pub(super) fn solver(&self) -> Option<&Hydraulics> {
        self.solver.as_deref().filter(|_| !matches!(self.shown, Shown::Nothing))
    }

    #[inline]
    fn live(&self) -> Option<&Hydraulics> {
        self.solver.as_deref().filter(|_| matches!(self.shown, Shown::Solver))
    }

    #[inline]
    fn saved(&self) -> Option<&Period> {
        if let Shown::Saved(period) = &self.shown { Some(period) } else { None }
    }

    #[inline]
    pub(super) fn head(&self, node: NodeIdx) -> f64 {
        self.live().map_or_else(|| self.recorded_head(node), |solver| solver.head(node))
    }

    #[inline(never)]
    fn recorded_head(&self, node: NodeIdx) -> f64 {
        let saved = || self.saved().map(|period| period.head[self.network.position(node)].into());
        self.assigned.heads.get(&node).copied().or_else(saved).unwrap_or(0.0)
    }

    #[inline]
    pub(super) fn demand(&self, node: NodeIdx) -> f64 {
        let saved = |period: &Period| period.demand[self.network.position(node)].into();
        self.live().map_or_else(|| self.saved().map_or(0.0, saved), |solver| solver.demand(node))
    }

    /// 0 in a link that is closed.
    #[inline]
    pub(super) fn flow(&self, link: LinkIdx) -> f64 {
        match self.live() {
            _ if self.status(link).is_shut() => 0.0,
            Some(solver) => solver.flow(link),
            None => self.saved().map_or(0.0, |period| period.flow[link.index()].into()),
        }
    }

    #[inline]
    pub(super) fn status(&self, link: LinkIdx) -> Status {
        self.live().map_or_else(|| self.recorded_link(link).0, |solver| solver.status(link))
    }

    /// `None` for a valve that is fixed open or closed.
    pub(super) fn setting(&self, link: LinkIdx) -> Option<f64> {
        self.live().map_or_else(|| self.recorded_link(link).1, |solver| solver.setting(link))
    }

    #[inline(never)]
    fn recorded_link(&self, link: LinkIdx) -> (Status, Option<f64>) {
        let saved = self.saved().map(|period| {
            let setting = Some(period.setting[link.index()]).filter(|&s| s != NO_SETTING);
            (period.status[link.index()], setting.map(f64::from))
        });
        self.assigned.links.get(&link).copied().or(saved).unwrap_or((Status::NoHead, Some(0.0)))
    }

    pub(super) fn pump_state(&self, link: LinkIdx) -> Status {
        let (flow, speed) = (self.flow(link), self.setting(link).unwrap_or(0.0));
        match self.solver.as_deref() {
            Some(solver) if self.live().is_some() => solver.pump_state(link),
            _ => hydraulics::pump_state(&self.network, link, self.status(link), flow, speed),
        }
    }

    pub(super) fn power(&self, index: LinkIdx) -> Power {
        let link = &self.network[index];
        let drop = self.head(link.from) - self.head(link.to);
        let (flow, speed) = (self.flow(index), self.setting(index).unwrap_or(0.0));
        hydraulics::link_power(&self.network, index, self.status(index), flow, drop, speed)
    }

    pub(super) fn leakage(&self, index: LinkIdx) -> f64 {
        let link = &self.network[index];
        hydraulics::link_leakage(&self.network, index, self.head(link.from), self.head(link.to))
    }

    fn live_mut(&mut self) -> Option<(&mut Hydraulics, &crate::network::Network)> {
        let solver = self.solver.as_deref_mut().filter(|_| matches!(self.shown, Shown::Solver));
        solver.map(|solver| (solver, &self.network))
    }

    pub(super) fn assign_head(&mut self, storage: NodeIdx, head: f64) {
        match self.live_mut() {
            Some((solver, network)) => solver.set_storage_head(network, storage, head),
            None => _ = self.assigned.heads.insert(storage, head),
        }
    }

    pub(super) fn assign_status(&mut self, link: LinkIdx, open: bool) {
        if let Some((solver, network)) = self.live_mut() {
            return solver.assign_status(network, link, open);
        }
        let setting = match self.network[link].kind {
            LinkKind::Pump(_) => Some(open.into()),
            LinkKind::Valve(valve) if valve.kind != LinkType::Gpv => None,
            _ => self.setting(link),
        };
        self.assigned.links.insert(link, (if open { Status::Open } else { Status::Closed }, setting));
    }

    pub(super) fn assign_setting(&mut self, link: LinkIdx, setting: f64) {
        if let Some((solver, network)) = self.live_mut() {
            return solver.assign_setting(network, link, setting);
        }
        let status = match (self.link_type(link), self.recorded_link(link)) {
            (LinkType::Pump, _) if setting == 0.0 => Status::Closed,
            (LinkType::Pump, _) => Status::Open,
            (LinkType::Fcv, _) => Status::Active,
            (_, (status, None)) if status.is_shut() => Status::Open,
            (_, (status, _)) => status,
        };
        self.assigned.links.insert(link, (status, Some(setting)));
    }
}
