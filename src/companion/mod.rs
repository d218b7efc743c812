//! Analyses of a model. Each is one function that returns a [`Table`].

mod diagnostics;
mod listings;
mod table;

pub use table::{Column, Table, Timestamps};
