//! One step of reaction in every pipe and tank: explicit Euler, as in EPANET.

use super::Transport;
use super::kinetics::Law;
use super::routing::Routing;
use crate::numeric::prelude::*;
use crate::numeric::{Row, splat, vectorized};

/// A frame outside this range is folded into its parcels: below it before stored values overflow,
/// above it before growth magnifies the rounding of the running mass.
const SCALES: std::ops::RangeInclusive<f64> = 1e-60..=4.0;

/// What one step did.
#[derive(Clone, Copy, Debug, Default)]
struct Reacted {
    /// The mass that was lost; negative for growth.
    net: f64,
    /// Without sign or limit: in the bulk of pipes, at walls and in tanks.
    gross: [f64; 3],
}

impl Transport {
    pub(super) fn react(&mut self, routing: &Routing, seconds: f64, is_reported: bool) {
        let mut reacted = match self.kinetics.law {
            Law::Inert => return,
            Law::Ageing => self.age_pipes(routing, seconds),
            Law::Linear => self.scale_pipes(routing, seconds),
            Law::General => self.react_parcels(routing, seconds),
        };
        self.react_tanks(seconds, &mut reacted);
        self.totals.reacted += reacted.net;
        if is_reported {
            let sums = self.totals.reported.iter_mut().zip(reacted.gross);
            sums.for_each(|(sum, mass)| *sum += mass);
        }
    }

    fn age_pipes(&mut self, routing: &Routing, seconds: f64) -> Reacted {
        let rows = (self.frame.rows_mut().iter_mut().zip(self.mass.rows_mut()))
            .zip(self.volume.rows().iter().zip(self.kinetics.bulk.rows()));
        let mut gained = Row::default();
        vectorized!(routing.isa, simd => {
            let mut sum = splat(simd, 0.0);
            for ((frame, mass), (volume, rate)) in rows {
                let hours = rate.load(simd) * seconds;
                let gain = hours * volume.load(simd);
                frame.store(frame.load(simd) + hours);
                mass.store(mass.load(simd) + gain);
                sum += gain;
            }
            gained.store(sum);
        });
        Reacted { net: -gained.sum(), gross: [0.0; 3] }
    }

    fn scale_pipes(&mut self, routing: &Routing, seconds: f64) -> Reacted {
        let rates = self.kinetics.bulk.rows().iter().zip(self.kinetics.wall_rate.rows());
        let rows = (self.frame.rows_mut().iter_mut().zip(self.mass.rows_mut()))
            .zip(self.reaction.rows_mut().iter_mut().zip(rates));
        let mut results = [Row::default(); 5];
        vectorized!(routing.isa, simd => {
            let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
            let [mut net, mut in_bulk, mut at_wall, mut least, mut most] = [zero, zero, zero, one, one];
            for ((frame, mass), (reaction, (bulk, wall))) in rows {
                let (bulk, wall) = (bulk.load(simd) * seconds, wall.load(simd) * seconds);
                let (factor, before) = ((bulk + wall + 1.0).max(zero), mass.load(simd));
                let (scale, after) = (frame.load(simd) * factor, before * factor);
                frame.store(scale);
                mass.store(after);
                reaction.store((before - after).abs());
                net += before - after;
                in_bulk += bulk.abs() * before;
                at_wall += wall.abs() * before;
                (least, most) = (least.min(scale), most.max(scale));
            }
            for (row, sum) in results.iter_mut().zip([net, in_bulk, at_wall, least, most]) {
                row.store(sum);
            }
        });
        let [net, in_bulk, at_wall, least, most] = results;
        if !least.0.iter().chain(&most.0).all(|scale| SCALES.contains(scale)) {
            for link in 0..self.parcels.rings.len() {
                if !SCALES.contains(&self.frame[link]) {
                    self.fold_frame(link);
                }
            }
        }
        Reacted { net: net.sum(), gross: [in_bulk.sum(), at_wall.sum(), 0.0] }
    }

    /// Makes the stored values of `link` its actual ones.
    pub(super) fn fold_frame(&mut self, link: usize) {
        let law = self.kinetics.law;
        let frame = std::mem::replace(&mut self.frame[link], law.identity());
        self.parcels.change_each(link, |parcel| parcel.value = law.actual(parcel.value, frame));
        self.mass[link] = self.parcels.of(link).map(|parcel| parcel.mass()).sum();
    }

    fn react_parcels(&mut self, routing: &Routing, seconds: f64) -> Reacted {
        let (kinetics, mut reacted) = (&self.kinetics, Reacted::default());
        for link in (0..self.parcels.rings.len()).filter(|&k| !routing.plumbing.is_thin(k)) {
            let (coefficient, mut mass, mut changed) = (kinetics.bulk[link], 0.0, 0.0);
            self.parcels.change_each(link, |parcel| {
                let bulk = kinetics.in_pipes.rate(coefficient, parcel.value) * seconds;
                let wall = kinetics.wall_change(link, parcel.value) * seconds;
                let value = (parcel.value + (bulk + wall)).max(0.0);
                let lost = (parcel.value - value) * parcel.volume;
                reacted.net += lost;
                reacted.gross[0] += bulk.abs() * parcel.volume;
                reacted.gross[1] += wall.abs() * parcel.volume;
                parcel.value = value;
                (mass, changed) = (mass + parcel.mass(), changed + lost.abs());
            });
            (self.mass[link], self.reaction[link]) = (mass, changed);
        }
        reacted
    }

    fn react_tanks(&mut self, seconds: f64, reacted: &mut Reacted) {
        let kinetics = &self.kinetics;
        for (tank, &coefficient) in self.tanks.iter_mut().zip(&kinetics.storage_bulk) {
            for parcel in tank.iter_mut().flat_map(|tank| &mut tank.parcels) {
                let change = match kinetics.law {
                    Law::Ageing => seconds / 3600.0,
                    _ => kinetics.in_tanks.rate(coefficient, parcel.value) * seconds,
                };
                let value = (parcel.value + change).max(0.0);
                reacted.net += (parcel.value - value) * parcel.volume;
                reacted.gross[2] += change.abs() * parcel.volume;
                parcel.value = value;
            }
        }
    }
}
