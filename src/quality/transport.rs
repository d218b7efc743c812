//! One constituent's water, and the step that moves it.

use super::kinetics::{Kinetics, Law};
use super::mixing::TankWater;
use super::order::Pass;
use super::parcels::{Parcel, Parcels, Ring};
use super::results::Totals;
use super::routing::Routing;
use super::stops::{ALL_TRACED, Stop};
use super::{Recipe, Span};
use crate::network::{Analysis, Network};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Row, splat, vectorized};
use crate::physics::{Physics, Quirk};

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub seconds: f64,
    pub is_reported: bool,
    /// Whether the values that it leaves can be read.
    pub is_last: bool,
}

/// Values are in internal units; mass is value times cubic feet.
#[derive(Clone, Debug)]
pub struct Transport {
    pub(super) analysis: Analysis,
    pub(super) physics: Physics,
    /// The user's units per internal unit.
    pub(super) unit: f64,
    pub(super) tolerance: f64,
    pub(super) kinetics: Kinetics,
    pub(super) stops: Vec<Stop>,
    /// By storage; `None` for a reservoir.
    pub(super) tanks: Vec<Option<TankWater>>,
    pub(super) totals: Totals,

    pub(super) parcels: Parcels,
    /// By link: see [`Law`].
    pub(super) frame: Lanes,
    /// By link: running totals of its parcels.
    pub(super) mass: Lanes,
    pub(super) volume: Lanes,
    /// By link: the mass that the latest step changed.
    pub(super) reaction: Lanes,

    /// By node.
    pub(super) value: Lanes,
    /// By node: what has reached it in this step. Their ratio is what it releases.
    pub(super) mass_in: Lanes,
    pub(super) volume_in: Lanes,
}

impl Transport {
    pub(super) fn new(network: &Network, routing: &Routing, recipe: Recipe) -> Self {
        let (plumbing, unit) = (&*routing.plumbing, recipe.unit());
        let (links, nodes) = (plumbing.ends.len(), plumbing.node_count);
        let mut value = Lanes::zeros(nodes);
        match recipe.traced {
            Some(node) => value[node as usize] = ALL_TRACED,
            None => value.iter_mut().zip(&recipe.initial).for_each(|(to, c)| *to = c / unit),
        }
        let tank = |(node, storage): (usize, &crate::network::Storage)| {
            let as_typed = routing.physics.has(Quirk::TraceKeepsTankQuality);
            let value = if as_typed { recipe.initial[node] / unit } else { value[node] };
            let tank = storage.tank.as_ref()?;
            Some(TankWater::new(tank, Parcel { volume: tank.initial_volume, value }))
        };
        let tanks = (plumbing.junction_count..).zip(&network.storages).map(tank).collect();
        let kinetics = Kinetics::new(network, routing, &recipe);
        let mut transport = Self {
            analysis: recipe.options.analysis,
            physics: routing.physics,
            unit,
            tolerance: recipe.options.tolerance / unit,
            stops: Stop::find_all(routing, &recipe),
            tanks,
            totals: Totals::default(),
            parcels: Parcels::empty(links),
            frame: Lanes::zeros(links),
            mass: Lanes::zeros(links),
            volume: Lanes::zeros(links),
            reaction: Lanes::zeros(if recipe.is_chemical() { links } else { 0 }),
            value,
            mass_in: Lanes::zeros(nodes),
            volume_in: Lanes::zeros(nodes),
            kinetics,
        };
        transport.frame.fill(transport.kinetics.law.identity());
        for link in (0..links).filter(|&link| !plumbing.is_thin(link)) {
            let value = transport.value[plumbing.ends[link][1] as usize];
            let water = Parcel { volume: plumbing.capacity[link], value };
            transport.parcels.push(link, water);
            (transport.mass[link], transport.volume[link]) = (water.mass(), water.volume);
        }
        transport.totals.initial = transport.held_mass();
        transport.totals.first_parcels = transport.parcels.count();
        transport
    }

    pub(super) fn revise(&mut self, network: &Network, routing: &Routing, recipe: Recipe) {
        let mut kinetics = Kinetics::new(network, routing, &recipe);
        let order = |kinetics: &Kinetics| kinetics.wall.as_ref().map(|wall| wall.is_first_order);
        // As in EPANET, a new wall coefficient waits for new flows.
        match order(&kinetics) == order(&self.kinetics) && kinetics.wall.is_some() {
            true => kinetics.wall_rate = std::mem::take(&mut self.kinetics.wall_rate),
            false => kinetics.follow_flows(routing),
        }
        if kinetics.law != self.kinetics.law {
            (0..self.parcels.rings.len()).for_each(|link| self.fold_frame(link));
            self.frame.fill(kinetics.law.identity());
            self.reaction.fill(0.0);
        }
        self.kinetics = kinetics;
        self.tolerance = recipe.options.tolerance / self.unit;
        for old in std::mem::replace(&mut self.stops, Stop::find_all(routing, &recipe)) {
            if let Ok(place) = routing.stops.binary_search(&old.position) {
                self.stops[place].added = old.added;
            }
        }
    }

    pub(super) fn advance(&mut self, network: &Network, routing: &Routing, span: Span) {
        self.totals.has_moved = true;
        self.stops.iter_mut().for_each(|stop| stop.follow_pattern(network, self.unit, span.start));
        let mut left = span.length;
        while left > 0 {
            let whole = left.min(network.options.times.quality_step.max(1));
            left -= whole;
            self.totals.last_step = whole as f64;
            self.react(routing, whole as f64, span.is_reported);
            let parts = if routing.has_flowed { routing.parts_of(whole as f64) } else { 0 };
            for part in 1..=parts {
                let (seconds, is_last) = (whole as f64 / parts as f64, left == 0 && part == parts);
                self.move_water(routing, &Step { seconds, is_reported: span.is_reported, is_last });
            }
        }
    }

    fn move_water(&mut self, routing: &Routing, step: &Step) {
        self.admit_outside_water(routing, step.seconds);
        routing.late.iter().for_each(|pass| self.draw_late(routing, pass, step.seconds));
        let mut passes = &routing.passes[..];
        loop {
            let served = match self.kinetics.law {
                Law::Ageing => self.carry(Law::Ageing, &routing.flow, passes, step.seconds),
                Law::Linear => self.carry(Law::Linear, &routing.flow, passes, step.seconds),
                _ => self.carry(Law::Inert, &routing.flow, passes, step.seconds),
            };
            passes = &passes[served..];
            let Some(&Pass { link, up, .. }) = passes.first() else { break };
            match (link as usize).checked_sub(self.parcels.rings.len()) {
                Some(stop) => {
                    self.serve_stop(routing, stop, step);
                    passes = &passes[1..];
                }
                None => self.ready_to_fill(routing, link as usize, up as usize),
            }
        }
        self.settle_nodes(routing, step);
        routing.late.iter().for_each(|pass| self.fill_late(routing, pass, step.seconds));
    }

    fn admit_outside_water(&mut self, routing: &Routing, seconds: f64) {
        let rows = self.mass_in.rows_mut().iter_mut().zip(self.volume_in.rows_mut());
        vectorized!(routing.isa, simd => {
            let zero = splat(simd, 0.0);
            for ((mass, volume), demand) in rows.zip(routing.demand.rows()) {
                mass.store(zero);
                volume.store((demand.load(simd) * -seconds).max(zero));
            }
        });
    }

    /// Fills each link from its upstream node and draws as much from it for its downstream node.
    /// Halts at a stop, a dry node or a full ring, and gives how many passes it served.
    #[inline(always)]
    fn carry(&mut self, law: Law, flow: &[f64], passes: &[Pass], seconds: f64) -> usize {
        let (rings, arena) = (&mut self.parcels.rings[..], &mut self.parcels.arena[..]);
        let (links, tolerance) = (rings.len(), self.tolerance);
        let (flow, frames, masses) =
            (&flow[..links], &self.frame[..links], &mut self.mass[..links]);
        let volume_in = &mut self.volume_in[..];
        let mass_in = &mut self.mass_in[..volume_in.len()];
        for (served, pass) in passes.iter().enumerate() {
            let (link, up, down) = (pass.link as usize, pass.up as usize, pass.down as usize);
            let Some(ring) = rings.get_mut(link) else { return served };
            if !is_wet(volume_in[up]) || ring.is_full() {
                return served;
            }
            let (volume, frame) = (flow[link] * seconds, frames[link]);
            if volume == 0.0 {
                continue;
            }
            let water = Parcel { volume, value: law.stored(mass_in[up], volume_in[up], frame) };
            let back = &mut arena[ring.back()];
            let mass_out = if ring.len == 1 && law.gap(back.value, water.value, frame) < tolerance {
                let mut blended = *back;
                blended.blend(water);
                back.value = blended.value;
                volume * law.actual(blended.value, frame)
            } else {
                fill(ring, arena, water, |a, b| law.gap(a, b, frame) < tolerance);
                ring.draw(arena, volume, |stored| law.actual(stored, frame)).1
            };
            masses[link] += volume * law.actual(water.value, frame) - mass_out;
            mass_in[down] += mass_out;
            volume_in[down] += volume;
        }
        passes.len()
    }

    fn ready_to_fill(&mut self, routing: &Routing, link: usize, up: usize) {
        self.parcels.make_room(link);
        if !is_wet(self.volume_in[up]) {
            self.set_release(up, self.dry_value(routing, up));
        }
    }

    #[inline]
    fn draw_late(&mut self, routing: &Routing, pass: &Pass, seconds: f64) {
        let (link, down) = (pass.link as usize, pass.down as usize);
        let (law, frame) = (self.kinetics.law, self.frame[link]);
        let actual = |stored| law.actual(stored, frame);
        let wanted = routing.flow[link] * seconds;
        let (volume, mass) = self.parcels.rings[link].draw(&mut self.parcels.arena, wanted, actual);
        self.volume[link] += wanted - volume;
        self.mass[link] -= mass;
        self.mass_in[down] += mass;
        self.volume_in[down] += volume;
    }

    #[inline]
    fn fill_late(&mut self, routing: &Routing, pass: &Pass, seconds: f64) {
        let (link, up) = (pass.link as usize, pass.up as usize);
        let volume = routing.flow[link] * seconds;
        if volume == 0.0 {
            return;
        }
        self.ready_to_fill(routing, link, up);
        let (law, frame) = (self.kinetics.law, self.frame[link]);
        let water =
            Parcel { volume, value: law.stored(self.mass_in[up], self.volume_in[up], frame) };
        let is_alike = |a, b| law.gap(a, b, frame) < self.tolerance;
        fill(&mut self.parcels.rings[link], &mut self.parcels.arena, water, is_alike);
        self.mass[link] += volume * law.actual(water.value, frame);
    }

    pub(super) fn set_release(&mut self, node: usize, value: f64) {
        (self.mass_in[node], self.volume_in[node]) = (value, 1.0);
    }

    /// The value of a junction, from all that has reached it.
    pub(super) fn mixture(&self, routing: &Routing, node: usize) -> f64 {
        match is_wet(self.volume_in[node]) {
            true => self.mass_in[node] / self.volume_in[node],
            false => self.dry_value(routing, node),
        }
    }

    /// The value of a junction that no water reaches: in a reactive run, the mean of the parcels
    /// that touch it.
    fn dry_value(&self, routing: &Routing, node: usize) -> f64 {
        if self.kinetics.law == Law::Inert {
            return self.value[node];
        }
        let (mut sum, mut count) = (0.0, 0.0);
        for link in routing.plumbing.adjacency.at(node).iter().map(|branch| branch.link.index()) {
            let ring = &self.parcels.rings[link];
            if ring.len > 0 {
                let is_downstream = routing.pass(link).down as usize == node;
                let place = if is_downstream { ring.front() } else { ring.back() };
                sum += self.kinetics.law.actual(self.parcels.arena[place].value, self.frame[link]);
                count += 1.0;
            }
        }
        if count > 0.0 { sum / count } else { 0.0 }
    }

    /// Gives each node its value, and counts what consumers have drawn.
    fn settle_nodes(&mut self, routing: &Routing, step: &Step) {
        let (mut drawn, reacts) = (Row::default(), self.kinetics.law != Law::Inert);
        vectorized!(routing.isa, simd => {
            let zero = splat(simd, 0.0);
            let mut sum = zero;
            for (row, demand) in routing.demand.rows().iter().enumerate() {
                let volume = self.volume_in.rows()[row].load(simd);
                let (wet, demand) = (volume.simd_gt(zero), demand.load(simd).max(zero));
                let mixed = self.mass_in.rows()[row].load(simd) / volume;
                let value = &mut self.value.rows_mut()[row];
                value.store(wet.select(mixed, value.load(simd)));
                // A dry node owes nothing to its last value, so that waits until it is needed.
                if reacts && !wet.all_true() {
                    let needed = if step.is_last { !wet } else { !wet & demand.simd_gt(zero) };
                    self.settle_dry_nodes(routing, row * LANES, needed.to_bitmask());
                }
                sum += demand * self.value.rows()[row].load(simd);
            }
            drawn.store(sum);
        });
        self.totals.outflow += drawn.sum() * step.seconds;
        for stop in self.stops.iter().filter(|stop| !stop.is_idle()) {
            self.value[stop.position as usize] = stop.value;
        }
    }

    /// `lanes` has a bit for each node from `first` on.
    #[inline(always)]
    fn settle_dry_nodes(&mut self, routing: &Routing, first: usize, mut lanes: u64) {
        while lanes != 0 {
            let node = first + lanes.trailing_zeros() as usize;
            if node < routing.plumbing.node_count {
                self.value[node] = self.dry_value(routing, node);
            }
            lanes &= lanes - 1;
        }
    }
}

#[inline(always)]
fn is_wet(volume: f64) -> bool {
    volume > 0.0
}

/// Adds `water` at the back of a ring that has room, as part of the last parcel if they are alike.
#[inline(always)]
fn fill(ring: &mut Ring, arena: &mut [Parcel], water: Parcel, is_alike: impl Fn(f64, f64) -> bool) {
    let back = &mut arena[ring.back()];
    if ring.len > 0 && is_alike(back.value, water.value) {
        back.blend(water);
    } else {
        ring.push(arena, water);
    }
}
