//! Watermain: a water network simulator that stands in for EPANET 2.3.5.
//!
//! Each module uses only those declared above it.
#![warn(missing_docs)]

mod coded;
mod error;
mod files;
mod paths;
mod physics;

mod network;

mod inp;

mod numeric;

mod hydraulics;

mod quality;

mod output;

mod project;

mod companion;

mod ffi;

/// What the `watermain` command needs. It is no part of the interface, and may change in any release.
#[cfg(feature = "companion")]
#[doc(hidden)]
pub mod serving {
    pub use crate::companion::page::plotly_script;
    pub use crate::companion::site::SiteFile;
    pub use crate::companion::site::times::parse_time;
    pub use crate::companion::store::{Elements, Listing, Results, Selection, Span};
}

#[cfg(feature = "companion")]
pub use companion::bursts::{
    BacktestOptions, BurstDetector, BurstMethod, BurstOptions, ForecastOptions, KnownBursts,
    backtest, bursts, forecast,
};
#[cfg(feature = "companion")]
pub use companion::calibration::{
    Calibration, CalibrationOptions, CompareOptions, Fit, ParameterGroup, ParameterKind, Verdict,
    compare, read_observations,
};
#[cfg(feature = "companion")]
pub use companion::energy::{DispatchOptions, EnergyOptions, PumpControl, PumpSettings};
#[cfg(feature = "companion")]
pub use companion::forecast::ForecastMethod;
#[cfg(feature = "companion")]
pub use companion::online::{OnlineEvent, OnlineOptions};
#[cfg(feature = "companion")]
pub use companion::scada::{SignalOptions, Signals, Site, read_series};
#[cfg(feature = "companion")]
pub use companion::site::{Aggregate, DateOrder, SeriesFormat};
pub use companion::{Column, Table, Timestamps};
pub use error::{Code, Error, Result, Warning};
/// For the `watermain` command; no part of the interface.
#[doc(hidden)]
pub use files::Draft;
pub use hydraulics::{HoldState, PumpEnergy};
pub use inp::{check_file, check_input};
pub use network::{
    Action, Analysis, Connective, CurveIdx, CurveType, DemandModel, FlowUnits, HeadLossFormula, Id,
    LinkIdx, LinkType, NodeIdx, NodeType, Operand, PatternIdx, Point, Premise, PressureUnits,
    Problem, PumpType, Relation, Rule, RuleStatus, Seconds, Subject, TankSize, Variable, readable,
};
pub use network::{Hold, Source, SourceType};
pub use output::{EnergyUse, ReportTarget};
pub use physics::Physics;
pub use project::{ConstituentIdx, ConstituentProperty, Difference, Mismatch};
pub use project::{
    ControlAction, ControlCondition, Count, DemandLaw, Dependents, Element, Files, LinkProperty,
    ModelOption, NodeProperty, Progress, Project, RunStatistic, SimpleControl, Solved, Start,
    StepEnd, TimeParameter,
};
pub use project::{Ensemble, Outcome, Output, Parameter};
pub use quality::{Segment, Segments};
