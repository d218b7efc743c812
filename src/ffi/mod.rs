//! The C interface: decode the arguments, call the project, write the results back.
//!
//! Every export asks the same of its caller: each pointer is null or valid for what the header
//! says of it, and no other thread is using the project. The types in [`pointers`] carry that
//! promise, so the code in [`calls`] is safe.

mod additions;
#[cfg(feature = "companion")]
mod bursts;
#[cfg(feature = "companion")]
mod calibration;
mod calls;
mod constituents;
mod diagnostics;
#[cfg(feature = "companion")]
mod energy;
mod ensembles;
mod exports;
#[cfg(feature = "companion")]
mod given;
mod guard;
mod holds;
#[cfg(feature = "companion")]
mod online;
mod pointers;
mod segments;
#[cfg(feature = "companion")]
mod sites;
mod states;
mod tables;
mod whole_runs;
