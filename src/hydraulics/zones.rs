//! Which junctions have a path from a source.
//!
//! Plain open pipes join nodes into *zones* once. Only the *gates* between zones (pumps, valves,
//! check valves and pipes that have been shut) are walked when a status changes.

use super::Hydraulics;
use crate::network::{Adjacency, LinkIdx, LinkType, Network, NodeIdx, Status};

/// Disjoint sets.
pub struct Groups(Vec<u32>);

impl Groups {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let above = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = above;
            member = above;
        }
        member
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

#[derive(Clone, Debug, Default)]
struct Zone {
    /// Ascending.
    junctions: Vec<u32>,
    has_storage: bool,
    /// The gates that water can leave by, and the zones behind them.
    exits: Vec<(LinkIdx, u32)>,
}

#[derive(Clone, Debug)]
pub struct Zones {
    is_gate: Vec<bool>,
    /// By node position.
    zone_of: Vec<u32>,
    /// Empty when a pipe that was no gate has been shut.
    zones: Vec<Zone>,
    /// For each zone, whether a storage reaches it; empty when a gate has moved.
    fed: Vec<bool>,
    adjacency: Option<Adjacency>,
}

/// Junctions with a demand that no source reaches.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Disconnection {
    /// Ascending.
    pub nodes: Vec<NodeIdx>,
    /// A link that parts the last of them from the supplied network.
    pub link: Option<LinkIdx>,
}

impl Zones {
    fn new(network: &Network, statuses: &[Status]) -> Self {
        let links = network.links.iter().zip(statuses);
        let is_gate =
            links.map(|(link, status)| link.link_type() != LinkType::Pipe || status.is_shut());
        Self {
            is_gate: is_gate.collect(),
            zone_of: vec![],
            zones: vec![],
            fed: vec![],
            adjacency: None,
        }
    }

    pub fn note_switch(&mut self, link: LinkIdx) {
        self.fed.clear();
        if !std::mem::replace(&mut self.is_gate[link.index()], true) {
            self.zones.clear();
        }
    }

    fn divide(&mut self, network: &Network) {
        let mut groups = Groups::new(network.node_count());
        for (link, _) in network.links.iter().zip(&self.is_gate).filter(|(_, is_gate)| !**is_gate) {
            let [from, to] = network.end_positions(link);
            groups.join(from, to);
        }
        self.zone_of.clear();
        for node in 0..network.node_count() as u32 {
            // A group's root is its first member.
            let zone = self.zone_of.get(groups.root(node) as usize).copied().unwrap_or_else(|| {
                self.zones.push(Zone::default());
                self.zones.len() as u32 - 1
            });
            self.zone_of.push(zone);
            match (node as usize) < network.junctions.len() {
                true => self.zones[zone as usize].junctions.push(node),
                false => self.zones[zone as usize].has_storage = true,
            }
        }
        for (index, link) in
            network.indexed_links().filter(|(index, _)| self.is_gate[index.index()])
        {
            let [from, to] = network.end_positions(link).map(|node| self.zone_of[node as usize]);
            self.zones[from as usize].exits.push((index, to));
            if !matches!(link.link_type(), LinkType::CheckValvePipe | LinkType::Prv | LinkType::Psv)
            {
                self.zones[to as usize].exits.push((index, from));
            }
        }
    }

    fn refresh(&mut self, network: &Network, statuses: &[Status]) {
        if self.zones.is_empty() {
            self.divide(network);
        }
        if self.fed.is_empty() {
            let mut fed = vec![false; self.zones.len()];
            self.spread(statuses, &mut fed, |zone| zone.has_storage);
            self.fed = fed;
        }
    }

    /// Marks the unmarked zones that are sources, and all that they reach.
    fn spread(&self, statuses: &[Status], marks: &mut [bool], is_source: impl Fn(&Zone) -> bool) {
        let mut pending: Vec<usize> =
            (0..marks.len()).filter(|&k| !marks[k] && is_source(&self.zones[k])).collect();
        while let Some(zone) = pending.pop() {
            if !std::mem::replace(&mut marks[zone], true) {
                let exits = self.zones[zone]
                    .exits
                    .iter()
                    .filter(|(link, _)| !statuses[link.index()].is_shut());
                pending.extend(exits.map(|&(_, behind)| behind as usize));
            }
        }
    }

    /// The first link to a supplied node that a depth-first search from `start` meets.
    fn parting_link(
        &mut self,
        network: &Network,
        supplied: &[bool],
        start: u32,
    ) -> Option<LinkIdx> {
        let adjacency = self.adjacency.get_or_insert_with(|| Adjacency::of(network));
        let mut seen = vec![false; network.node_count()];
        seen[start as usize] = true;
        let mut path = vec![adjacency.at(start as usize).iter()];
        while let Some(branches) = path.last_mut() {
            let Some(branch) = branches.next() else {
                path.pop();
                continue;
            };
            let other = branch.other as usize;
            if supplied[self.zone_of[other] as usize] {
                return Some(branch.link);
            }
            if !std::mem::replace(&mut seen[other], true) {
                path.push(adjacency.at(other).iter());
            }
        }
        None
    }
}

impl Hydraulics {
    /// The junctions that draw water in this solution although none can reach them.
    pub fn disconnected(&mut self, network: &Network) -> Disconnection {
        let zones = self.zones.get_or_insert_with(|| Zones::new(network, &self.status));
        zones.refresh(network, &self.status);
        if !zones.fed.contains(&false) {
            return Disconnection::default();
        }
        let demand = |junction: u32| self.demand[self.layout.places[junction as usize] as usize];
        let mut supplied = zones.fed.clone();
        zones.spread(&self.status, &mut supplied, |zone| {
            zone.junctions.iter().any(|&k| demand(k) < 0.0)
        });
        let dry = zones.zones.iter().zip(&supplied).filter(|(_, supplied)| !**supplied);
        let mut junctions: Vec<u32> = dry
            .flat_map(|(zone, _)| &zone.junctions)
            .copied()
            .filter(|&k| demand(k) != 0.0)
            .collect();
        junctions.sort_unstable();
        let link = junctions.last().and_then(|&last| zones.parting_link(network, &supplied, last));
        Disconnection {
            nodes: junctions.into_iter().map(|k| NodeIdx::junction(k as usize)).collect(),
            link,
        }
    }
}
