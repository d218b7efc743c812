//! A self-sufficient part of a town: four pressure zones, their plant, and pipes sized for them.

use super::draft::{Draft, Node, diameter_for};
use super::geometry::Point;
use super::plant::{self, Duty, Plant};
use super::streets::Streets;
use super::usage::{PEAK_FACTOR, Usage};
use super::zones::{self, Zone};

/// Litres a second: about twenty people.
const DEMAND_PER_NODE: f64 = 0.045;
const CORNERS_PER_NODE: f64 = 0.42;
/// The share of the streets off the supply routes that get a pipe and so close a loop.
const LOOPED: f64 = 0.5;
const MOST_NODES_IN_A_STREET: usize = 4;

/// The outermost nodes of the centre zone, where mains to other boroughs start.
pub struct Gates {
    pub east: Node,
    pub north: Node,
    pub west: Node,
    pub south: Node,
}

/// Writes borough `number`, of exactly `nodes` nodes, around `middle`.
pub fn add(draft: &mut Draft, number: usize, middle: Point, nodes: usize) -> Gates {
    let plan = Streets::grow(draft, (CORNERS_PER_NODE * nodes as f64) as usize);
    let mut borough = Borough {
        zones: zones::divide(&plan),
        mains: vec![None; plan.streets.len()],
        corners: Vec::new(),
        suffix: if number == 0 { String::new() } else { format!(".{number}") },
        demand: DEMAND_PER_NODE * nodes as f64,
        middle,
        customers: [0; 4],
        plan,
    };
    for (corner, ground) in zones::terrain(&borough.plan, &borough.zones).into_iter().enumerate() {
        let place = middle + borough.plan.corners[corner];
        let node = borough.customer(draft, borough.zones[corner], place, ground);
        borough.corners.push(node);
    }
    borough.add_plant(draft);
    borough.lay_pipes(draft, nodes - borough.corners.len() - plant::NODES);
    let [east, north, west, south] = [0.0, 90.0, 180.0, 270.0]
        .map(|degrees| borough.corners[borough.outermost(Zone::Centre, degrees)].clone());
    Gates { east, north, west, south }
}

struct Borough {
    plan: Streets,
    zones: Vec<Zone>,
    corners: Vec<Node>,
    /// The peak flow of each street on a supply route.
    mains: Vec<Option<f64>>,
    suffix: String,
    /// The mean demand of all zones.
    demand: f64,
    middle: Point,
    /// How many junctions each zone has so far.
    customers: [usize; 4],
}

impl Borough {
    fn customer(&mut self, draft: &mut Draft, zone: Zone, place: Point, ground: f64) -> Node {
        self.customers[zone as usize] += 1;
        let id = format!("{zone:?}{}{}", self.customers[zone as usize], self.suffix);
        let downtown = (place - self.middle).length() < 500.0;
        let (usage, size) = match zone {
            Zone::Centre if downtown && draft.chance(0.6) => (Usage::Offices, 1.3),
            Zone::Centre if draft.chance(0.006) => (Usage::Industry, 16.0),
            _ => (Usage::Homes, 0.95),
        };
        let demand = DEMAND_PER_NODE * size * draft.between(0.2, 1.8);
        draft.junction(id, place, ground, Some((demand, usage)))
    }

    fn outermost(&self, zone: Zone, degrees: f64) -> usize {
        let direction = Point::towards(degrees);
        self.plan.best(|corner| self.zones[corner] == zone, |place| place.dot(direction))
    }

    fn mean_demand(&self, zone: Zone) -> f64 {
        let corners = self.zones.iter().filter(|&&other| other == zone).count();
        self.demand * corners as f64 / self.zones.len() as f64
    }

    /// The streets from the centre into `zone`, as pairs of corners, nearest the middle first.
    fn crossings(&self, zone: Zone) -> Vec<[usize; 2]> {
        let pairs = self.plan.streets.iter().flat_map(|s| [s.ends, [s.ends[1], s.ends[0]]]);
        pairs.filter(|pair| pair.map(|corner| self.zones[corner]) == [Zone::Centre, zone]).collect()
    }

    /// Sizes the routes from `inlet` for the zone's own customers and for `extra` peak flows.
    fn route_mains(&mut self, inlet: usize, extra: &[(usize, f64)]) {
        let mut flows = vec![PEAK_FACTOR * self.demand / self.zones.len() as f64; self.zones.len()];
        for &(corner, flow) in extra {
            flows[corner] += flow;
        }
        let routes = self.plan.routes(&[(inlet, 0)], |c| self.zones[c] == self.zones[inlet]);
        for reached in routes.iter().rev() {
            if let Some((previous, street)) = reached.from {
                self.mains[street] = Some(flows[reached.corner]);
                flows[previous] += flows[reached.corner];
            }
        }
    }

    fn add_plant(&mut self, draft: &mut Draft) {
        let suffix = self.suffix.clone();
        let mut plant = Plant { draft, suffix: &suffix };
        let mut transfers = vec![
            self.add_high_zone(&mut plant, Zone::Hill),
            self.add_high_zone(&mut plant, Zone::Ridge),
        ];
        transfers.extend(self.add_low_zone(&mut plant, Zone::Lakeside));

        let (grade, demand) = (Zone::Centre.grade(), self.demand);
        let tower = plant.tower("Centre", &self.corners[0], grade, demand);
        let [works, wells] = [205.0, 60.0].map(|degrees| self.outermost(Zone::Centre, degrees));
        let duty = Duty { pumps: 3, flow_each: 0.45 * demand, lift: 62.0 };
        let pumps = plant.source("Works", &self.corners[works], grade, &duty);
        plant.follow_level(&pumps, &tower);
        let duty = Duty { pumps: 1, flow_each: 0.3 * demand, lift: 74.0 };
        let pumps = plant.source("Wells", &self.corners[wells], grade, &duty);
        plant.run_by_day(&pumps);
        transfers.extend([(works, 1.35 * demand), (wells, 0.3 * demand)]);
        self.route_mains(0, &transfers);
    }

    /// A booster station and a tower. Gives where the zone draws from the centre, and how much.
    fn add_high_zone(&mut self, plant: &mut Plant, zone: Zone) -> (usize, f64) {
        let (name, demand) = (format!("{zone:?}"), self.mean_demand(zone));
        let [from, to] = self.crossings(zone)[0];
        let inland = self.plan.corners[to] * 1.7;
        let top = self.plan.best(|c| self.zones[c] == zone, |place| -(place - inland).length());
        let tower = plant.tower(&name, &self.corners[top], zone.grade(), demand);
        let duty = Duty { pumps: 2, flow_each: demand, lift: zone.grade() - Zone::Centre.grade() };
        let pumps = plant.booster(&name, [&self.corners[from], &self.corners[to]], &duty);
        plant.follow_level(&pumps, &tower);
        self.route_mains(to, &[(top, PEAK_FACTOR * demand)]);
        (from, 2.0 * demand)
    }

    /// A main PRV, and a second one set lower that opens when demand is high.
    fn add_low_zone(&mut self, plant: &mut Plant, zone: Zone) -> [(usize, f64); 2] {
        let (crossings, peak) = (self.crossings(zone), PEAK_FACTOR * self.mean_demand(zone));
        self.route_mains(crossings[0][1], &[]);
        [(1, crossings[0], 0.0, peak), (2, crossings[crossings.len() - 1], 1.0, peak / 3.0)].map(
            |(number, [from, to], lower, flow)| {
                let (name, ends) = (format!("{zone:?}Valve{number}"), [from, to]);
                let corners = ends.map(|corner| &self.corners[corner]);
                plant.reducing_valve(&name, corners, zone.grade() - lower, flow);
                (from, flow)
            },
        )
    }

    /// Lays the mains, some loops and some shut boundary pipes, using up `spare` nodes.
    fn lay_pipes(&mut self, draft: &mut Draft, mut spare: usize) {
        let mut laid = Vec::new();
        for (street, main) in self.plan.streets.iter().zip(&self.mains) {
            let [from, to] = street.ends;
            if self.zones[from] != self.zones[to] {
                if draft.chance(0.12) {
                    draft.closed_pipe(&self.corners[from], &self.corners[to], 100);
                }
            } else if main.is_some() || draft.chance(LOOPED) {
                laid.push((street.ends, diameter_for(main.unwrap_or(0.0)), 0));
            }
        }
        while spare > 0 {
            let at = draft.random.usize(..laid.len());
            let (_, _, nodes) = &mut laid[at];
            if *nodes < MOST_NODES_IN_A_STREET {
                *nodes += 1;
                spare -= 1;
            }
        }
        for (ends, diameter, nodes) in laid {
            self.lay_street(draft, ends, diameter, nodes);
        }
    }

    /// The first of a street's `nodes` lies in it; the rest form a dead end off that one.
    fn lay_street(&mut self, draft: &mut Draft, ends: [usize; 2], diameter: u32, nodes: usize) {
        let (zone, [from, to]) = (self.zones[ends[0]], ends.map(|c| self.corners[c].clone()));
        if nodes == 0 {
            return draft.pipe(&from, &to, diameter);
        }
        let side = (to.place - from.place).left() * if draft.chance(0.5) { 1.0 } else { -1.0 };
        let place = from.place.part_way(to.place, draft.between(0.35, 0.65));
        let place = place + side * draft.between(0.0, 7.0);
        let mut last = self.customer(draft, zone, place, from.ground.midpoint(to.ground));
        draft.pipe(&from, &last, diameter);
        draft.pipe(&last, &to, diameter);
        for _ in 1..nodes {
            let step = side * draft.between(20.0, 32.0) + side.left() * draft.between(-8.0, 8.0);
            let ground = last.ground + draft.between(-0.6, 0.6);
            let next = self.customer(draft, zone, last.place + step, ground);
            draft.pipe(&last, &next, 50);
            last = next;
        }
    }
}
