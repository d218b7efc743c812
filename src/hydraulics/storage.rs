//! Tanks and reservoirs through time. Volume is a tank's state; its head follows from that.

use super::Hydraulics;
use super::layout::{Layout, Slot};
use crate::network::{LinkIdx, Network, NodeIdx, Seconds};
use crate::physics::Quirk;

/// The net inflow, in cfs, up to which a tank does not move.
pub const STILL: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Store {
    pub volume: f64,
    /// Its links, each turned so that its flow is an inflow.
    pub inflows: Vec<(LinkIdx, Slot)>,
}

impl Store {
    pub fn find_all(network: &Network, layout: &Layout) -> Vec<Self> {
        let mut stores = vec![Self::default(); network.storages.len()];
        for ((index, link), &slot) in network.indexed_links().zip(&layout.slots) {
            for (node, inflow) in [(link.from, slot.reversed()), (link.to, slot)] {
                if let Some(k) = node.as_storage() {
                    stores[k].inflows.push((index, inflow));
                }
            }
        }
        stores
    }
}

impl Hydraulics {
    pub(super) fn reset_storages(&mut self, network: &Network) {
        for (k, storage) in network.storages.iter().enumerate() {
            let (tank, place) = (storage.tank.as_ref(), self.layout.first_storage() + k);
            self.head[place] = storage.node.elevation + tank.map_or(0.0, |tank| tank.initial_level);
            self.demand[place] = 0.0;
            self.storages[k].volume = tank.map_or(0.0, |tank| tank.initial_volume);
        }
    }

    /// Moves a reservoir's head, or a tank's head and its volume with it.
    pub fn set_storage_head(&mut self, network: &Network, node: NodeIdx, head: f64) {
        let Some(k) = node.as_storage() else { return };
        self.head[self.layout.first_storage() + k] = head;
        if let Some(tank) = network.tank(node) {
            self.storages[k].volume = tank.volume_at(network, network[node].elevation, head);
        }
    }

    pub(super) fn sum_storage_inflows(&mut self) {
        for (store, net) in
            self.storages.iter().zip(&mut self.demand[self.layout.first_storage()..])
        {
            let open =
                store.inflows.iter().filter(|(link, _)| !self.status[link.index()].is_shut());
            *net = open.fold(0.0, |sum, (_, slot)| sum + slot.read(&self.flow));
        }
    }

    pub(super) fn move_tanks(&mut self, network: &Network, step: Seconds) {
        let overdraws = self.physics.has(Quirk::TankOverdraws);
        let exact_limits = !self.physics.has(Quirk::InexactTankLimits);
        for (k, (storage, store)) in network.storages.iter().zip(&mut self.storages).enumerate() {
            let place = self.layout.first_storage() + k;
            let inflow = self.demand[place];
            let Some(tank) = storage.tank.as_ref().filter(|_| inflow.abs() > STILL) else {
                continue;
            };
            // Steps are whole seconds, so a tank within a second's flow of a limit is at it.
            let moved = store.volume + inflow * step as f64;
            store.volume = if moved + inflow >= tank.max_volume {
                tank.max_volume
            } else if moved + if overdraws { -inflow } else { inflow } <= tank.min_volume {
                tank.min_volume
            } else {
                moved
            };
            let elevation = storage.node.elevation;
            self.head[place] = match store.volume {
                volume if exact_limits && volume == tank.max_volume => elevation + tank.max_level,
                volume if exact_limits && volume == tank.min_volume => elevation + tank.min_level,
                volume => tank.head_at(network, elevation, volume),
            };
        }
    }

    /// The whole seconds until the storage numbered `k` holds `volume`, at its present inflow.
    #[inline]
    pub(super) fn time_to_volume(&self, k: usize, volume: f64) -> Seconds {
        let seconds =
            (volume - self.storages[k].volume) / self.demand[self.layout.first_storage() + k];
        (seconds + 0.5) as Seconds
    }

    /// The first tank to fill or empty sooner than `limit`, and the wait for it.
    pub fn next_tank_event(&self, network: &Network, limit: Seconds) -> Option<(Seconds, NodeIdx)> {
        let least = Seconds::from(!self.physics.has(Quirk::TankOverdraws));
        let (mut soonest, mut found) = (limit, None);
        for (k, storage) in network.storages.iter().enumerate() {
            let Some(tank) = &storage.tank else { continue };
            let place = self.layout.first_storage() + k;
            let (inflow, head, elevation) =
                (self.demand[place], self.head[place], storage.node.elevation);
            let wait = if inflow > STILL && head < elevation + tank.max_level {
                self.time_to_volume(k, tank.max_volume).max(least)
            } else if inflow < -STILL && head > elevation + tank.min_level {
                self.time_to_volume(k, tank.min_volume).max(least)
            } else {
                continue;
            };
            if 0 < wait && wait < soonest {
                (soonest, found) = (wait, Some(NodeIdx::storage(k)));
            }
        }
        found.map(|tank| (soonest, tank))
    }
}
