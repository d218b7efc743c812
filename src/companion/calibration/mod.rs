//! How well a model follows measurements.
#![allow(dead_code)]

mod fit;

pub use fit::{Fit, Verdict};
