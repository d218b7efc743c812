//! Checks that the two libraries did the same work.
//!
//! This guards the timings. The agreement suite is the strict judge: it tells EPANET's
//! numerical noise from real differences, for which this leaves a small allowance.

use std::collections::BTreeMap;
use std::fmt;

pub const HEAD_LIMIT: f64 = 0.001;
const LEAST_SHARE: f64 = 0.99;

/// The values at all nodes, by time or by design.
pub struct Results {
    pub limit: f64,
    pub rows: BTreeMap<i64, Vec<f64>>,
}

impl Results {
    pub fn within(limit: f64) -> Self {
        Self { limit, rows: BTreeMap::new() }
    }
}

/// The share of EPANET's values that we have too.
pub struct Agreement(f64);

impl Agreement {
    pub fn between(epanet: &Results, ours: &Results) -> Self {
        let (mut all, mut close) = (0, 0);
        for (key, expected) in &epanet.rows {
            let pairs = expected.iter().zip(ours.rows.get(key).into_iter().flatten());
            close += pairs.filter(|&(a, b)| (a - b).abs() <= epanet.limit).count();
            all += expected.len();
        }
        Self(close as f64 / all as f64)
    }

    pub fn is_enough(&self) -> bool {
        self.0 >= LEAST_SHARE
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let verdict = if self.is_enough() { "" } else { " DIFFERENT" };
        write!(out, "{:.2} %{verdict}", (self.0 * 1e4).floor() / 100.0)
    }
}
