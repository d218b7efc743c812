//! From the engine's feet and cfs to metres, m³/s and kW.

use crate::network::{FlowUnits, METRES_PER_FOOT, Network, Quantity};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    /// m³/s per cfs.
    pub flow: f64,
    /// Metres per foot.
    pub length: f64,
    /// m³/s per unit of the model's flow.
    pub user_flow: f64,
    /// Metres per unit of the model's length.
    pub user_length: f64,
    /// Metres of head per unit of the model's pressure.
    pub user_pressure: f64,
    /// γ, in kN/m³.
    pub weight: f64,
}

impl Scale {
    /// Flows go through the model's own unit, since the engine's factors are rounded.
    pub fn of(network: &Network) -> Self {
        const CUBIC_FOOT: f64 = METRES_PER_FOOT * METRES_PER_FOOT * METRES_PER_FOOT;
        const GALLON: f64 = 3.785_411_784e-3;
        const DAY: f64 = 86_400.0;
        let units = &network.options.units;
        let user_flow = match units.flow() {
            FlowUnits::Cfs => CUBIC_FOOT,
            FlowUnits::Gpm => GALLON / 60.0,
            FlowUnits::Mgd => 1e6 * GALLON / DAY,
            FlowUnits::Imgd => 4546.09 / DAY,
            FlowUnits::Afd => 43_560.0 * CUBIC_FOOT / DAY,
            FlowUnits::Lps => 1e-3,
            FlowUnits::Lpm => 1e-3 / 60.0,
            FlowUnits::Mld => 1e3 / DAY,
            FlowUnits::Cmh => 1.0 / 3600.0,
            FlowUnits::Cmd => 1.0 / DAY,
            FlowUnits::Cms => 1.0,
        };
        Self {
            flow: user_flow * units.factor(Quantity::Flow),
            length: METRES_PER_FOOT,
            user_flow,
            user_length: METRES_PER_FOOT / units.factor(Quantity::Length),
            user_pressure: METRES_PER_FOOT / units.factor(Quantity::Pressure),
            weight: 9.81 * units.specific_gravity(),
        }
    }
}
