//! Written by `benches/demand/fit_detector.py`, from ten districts' inflows of 2021.

/// False alarms a year, and the multiple of the default detector's limits that gave so many.
pub const STRICTNESS: [(f64, f64); 3] = [(0.5, 4.0), (4.0, 1.0), (50.0, 0.25)];
