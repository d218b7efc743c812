//! Reasons to doubt a solution.

use super::Hydraulics;
use crate::error::Warning;
use crate::network::{DemandModel, LinkIdx, Network, Status};
use crate::numeric::prelude::*;
use crate::numeric::{splat, vectorized};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    Unstable,
    NegativePressure,
    Valve { link: LinkIdx, status: Status },
    Pump { link: LinkIdx, status: Status },
    Unbalanced { halted: bool },
}

impl Concern {
    pub fn warning(self) -> Warning {
        match self {
            Self::Unstable => Warning::Unstable,
            Self::NegativePressure => Warning::NegativePressure,
            Self::Valve { .. } => Warning::ValveShortfall,
            Self::Pump { .. } => Warning::PumpShortfall,
            Self::Unbalanced { .. } => Warning::Unbalanced,
        }
    }
}

impl Hydraulics {
    /// Lists the solution's concerns in the order of the report. The last is its warning.
    pub(super) fn review(&mut self, network: &Network) -> Option<Warning> {
        let options = &network.options.hydraulics;
        let overran = self.progress.statistics.trials > options.trials;
        let accurate = self.progress.statistics.relative_error <= options.accuracy;
        if overran && accurate {
            self.concerns.push(Concern::Unstable);
        }
        if network.options.demand.model == DemandModel::DemandDriven {
            let count = self.count_negative_pressures();
            self.progress.statistics.deficient_nodes = count;
            self.concerns.extend((count > 0).then_some(Concern::NegativePressure));
        }
        for device in self.devices.iter().filter(|device| device.regulation().is_some()) {
            if let status @ (Status::NoFlow | Status::NoPressure) = self.status[device.link.index()]
            {
                self.concerns.push(Concern::Valve { link: device.link, status });
            }
        }
        for link in self.energy.pumps.iter().map(|meter| meter.link) {
            if let status @ (Status::NoHead | Status::ExcessFlow) = self.pump_state(link) {
                self.concerns.push(Concern::Pump { link, status });
            }
        }
        if overran && !accurate {
            self.clock.halted |= options.extra_trials.is_none();
            self.concerns.push(Concern::Unbalanced { halted: options.extra_trials.is_none() });
        }
        self.concerns.last().map(|concern| concern.warning())
    }

    /// Junctions that draw water with their head below the ground.
    fn count_negative_pressures(&self) -> usize {
        let rows = self.head.rows().iter().zip(self.elevation.rows()).zip(self.demand.rows());
        vectorized!(self.isa, simd => {
            let (mut count, one) = (splat(simd, 0.0), splat(simd, 1.0));
            for ((head, elevation), demand) in rows {
                let short = head.load(simd).simd_lt(elevation.load(simd)) & demand.load(simd).simd_gt(0.0);
                count = short.select(count + one, count);
            }
            count.reduce_sum() as usize
        })
    }
}
