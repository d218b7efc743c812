//! Watermain: a water network simulator that stands in for EPANET 2.3.5.
//!
//! Each module uses only those declared above it.

mod coded;
mod error;
mod files;
mod physics;

mod network;

mod inp;

mod numeric;

mod hydraulics;

pub use error::{Code, Error, Result, Warning};
pub use network::Problem;
pub use physics::Physics;
