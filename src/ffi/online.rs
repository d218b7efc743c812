//! The live model.

use std::ffi::{c_char, c_int};

use super::given::options_from;
use super::guard::on_project;
use super::pointers::Out;
use super::sites::{SiteHandle, site_from};
use super::tables::{TableHandle, give_table};
use crate::project::Project;

/// Simulates hours of a site from its measurements, and stores their results. `options` is NULL or
/// a JSON object with `from` and `to`; by default it takes every full hour that is not yet stored.
///
/// The table has a row for each hour: `hour`, `demand`, `leakage`, `electricity`, `alarms`, `warmed_up`,
/// `degraded`, `reasons`, `notes`. After an error, the hours before it stay stored.
///
/// # Safety
/// `site` has not been deleted. The caller frees `*table` with `WM_deletetable`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_online(
    ph: *mut Project,
    site: *const SiteHandle,
    options: *const c_char,
    table: *mut *mut TableHandle,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { give_table(ph, table, |_| site_from(site)?.online(&options_from(options)?)) }
}

/// Gives the seconds until the measurements of another hour are complete. To follow a site, ask
/// for this, call `WM_online`, sleep for what is left of the time, and repeat.
///
/// # Safety
/// `site` has not been deleted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_untilnexthour(
    ph: *mut Project,
    site: *const SiteHandle,
    seconds: *mut f64,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |_| {
            Out::new(seconds).required()?.put(site_from(site)?.until_next_hour()?.as_secs_f64());
            Ok(())
        })
    }
}
