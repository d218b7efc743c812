//! Pressure zones and the lie of the land.

use super::geometry::Point;
use super::streets::Streets;

/// No ground lies further than this from the usual level of its zone.
const RELIEF: f64 = 13.0;

/// The sources feed the centre; boosters lift to the two high zones; PRVs feed the low one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    Centre,
    Hill,
    Ridge,
    Lakeside,
}

impl Zone {
    pub fn ground(self) -> f64 {
        match self {
            Self::Centre => 120.0,
            Self::Hill => 148.0,
            Self::Ridge => 142.0,
            Self::Lakeside => 97.0,
        }
    }

    /// The head at which the zone is kept.
    pub fn grade(self) -> f64 {
        self.ground() + 48.0
    }
}

/// The zone of each corner. Each zone is connected and borders the centre.
pub fn divide(plan: &Streets) -> Vec<Zone> {
    let mut zones = vec![Zone::Centre; plan.corners.len()];
    let handicap = 4 * plan.corners.len().isqrt() as u32;
    let mut starts = vec![(0, 0)];
    for (zone, degrees) in [(Zone::Hill, 130.0), (Zone::Ridge, 20.0), (Zone::Lakeside, 260.0)] {
        let outermost = plan.best(|_| true, |place| place.dot(Point::towards(degrees)));
        zones[outermost] = zone;
        starts.push((outermost, handicap / 4));
    }
    starts[0].1 = handicap;
    for reached in plan.routes(&starts, |_| true) {
        if let Some((previous, _)) = reached.from {
            zones[reached.corner] = zones[previous];
        }
    }
    zones
}

/// The elevation of each corner: the zones' levels, smoothed into slopes, with some undulation.
pub fn terrain(plan: &Streets, zones: &[Zone]) -> Vec<f64> {
    let mut ground: Vec<f64> = zones.iter().map(|zone| zone.ground()).collect();
    for _ in 0..10 {
        for (corner, around) in plan.neighbours.iter().enumerate() {
            let sum: f64 = around.iter().map(|&(next, _)| ground[next]).sum();
            ground[corner] = (sum + ground[corner]) / (around.len() + 1) as f64;
        }
    }
    for ((ground, zone), place) in ground.iter_mut().zip(zones).zip(&plan.corners) {
        *ground += 4.0 * (place.x / 310.0).sin() * (place.y / 420.0).cos();
        *ground = ground.clamp(zone.ground() - RELIEF, zone.ground() + RELIEF);
    }
    ground
}
