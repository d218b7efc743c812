//! The physics setting, and the one list of EPANET's quirks that it governs.

use crate::coded::coded_enum;

coded_enum! {
    /// Whether to reproduce EPANET's quirks.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Physics {
        /// Gives EPANET 2.3.5's numbers, quirks included.
        #[default]
        Epanet = 0,
    }
}

impl Physics {
    /// Whether `quirk` is reproduced rather than corrected.
    #[inline]
    pub(crate) fn has(self, _quirk: Quirk) -> bool {
        self == Self::Epanet
    }
}

/// A fault of EPANET that shapes the results of ordinary models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quirk {
    /// A full tank's head can round to just under its top, so it never counts as full.
    InexactTankLimits,
    /// A tank whose time to empty rounds down goes on supplying water that it lacks.
    TankOverdraws,
    /// A pressure valve's flow ignores the other regulators at its node.
    RegulatorsIgnoreEachOther,
    /// A GPV or an acting PBV that a full or empty tank has closed still passes water.
    HeldValvePasses,
    /// A pump that lifts straight into a full tank keeps reopening.
    PumpCyclesAtFullTank,
    /// A level control on a reservoir always triggers.
    ReservoirControlAlwaysTriggers,
    /// A junction-pressure control neither restarts a constant-power pump nor moves a PCV.
    PressureControlActsPartly,
    /// Closing a link that the solver holds shut is ignored, so it reopens later.
    ClosingHeldLinkIgnored,
    /// With a damping limit under the accuracy, pressure valves can go unchecked.
    DampingSkipsValveCheck,
    /// Steps miss offset pattern periods, offset report times and the end of the run.
    StepsMissEvents,
    /// Times of controls and rules are cut, not rounded, to whole seconds.
    TimesTruncated,
    /// In rules `<` and `>` include equality, and `<=` and `>=` exclude it.
    RuleOperatorsSwapped,
    /// Quality stops at the start of a last hydraulic interval that runs past the end of the run.
    LastIntervalSkipped,
}
