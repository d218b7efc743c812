//! Analyses of a model. Each is one function that returns a [`Table`].

mod listings;
mod table;

pub use table::{Column, Table, Timestamps};
