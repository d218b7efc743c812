//! Runs in few calls, for hosts in which a call costs much.

use std::ffi::{c_int, c_long};
use std::time::{Duration, Instant};

use super::calls::{LINK, NODE};
use super::guard::{delete_boxed, give_boxed, on_project};
use super::pointers::{Array, Out};
use crate::error::{Code, Result, Warning};
use crate::project::history::{History, Variable};
use crate::project::{LinkProperty, NodeProperty, Project};

/// Chosen values of a run, gathered as it goes.
pub struct HistoryHandle(History);

/// Opens and initialises the hydraulic and the quality solver, in place of any run under way.
///
/// Nothing is solved yet, so pipe segments can be set next.
///
/// # Safety
/// No other thread is using the project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_startrun(ph: *mut Project) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, Project::start_run) }
}

/// Moves a started run on to its next solution, of hydraulics and quality both.
///
/// `time` is that of the solution, or -1 after the last. `warning` is 0 or EPANET's warning.
///
/// # Safety
/// No other thread is using the project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_steprun(
    ph: *mut Project,
    time: *mut c_long,
    warning: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            let solved = project.step_run()?;
            Out::new(time).put(solved.map_or(-1, |solved| solved.time as c_long));
            Out::new(warning).put(solved.and_then(|s| s.warning).map_or(0, Warning::code));
            Ok(())
        })
    }
}

/// Closes whichever solvers are open, so that the structure can be edited.
///
/// # Safety
/// No other thread is using the project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_stoprun(ph: *mut Project) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, Project::stop_run) }
}

/// Makes an empty history. It will keep the report times, or all solutions if `every` is not 0.
///
/// # Safety
/// The caller frees `*history` with `WM_deletehistory`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_createhistory(
    ph: *mut Project,
    every: c_int,
    history: *mut *mut HistoryHandle,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { give_boxed(ph, history, |_| Ok(HistoryHandle(History::new(every != 0)))) }
}

/// Adds a series to a history that is still empty: one `property` of an `EN_NODE` or `EN_LINK`,
/// for the `count` elements in `indices`, or for all if that is NULL. Series count from 1.
///
/// `constituent` is 0, or with `EN_QUALITY` and `EN_LINKQUAL` the index of an added one.
///
/// # Safety
/// `history` has not been deleted, and `indices` is NULL or holds `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_addseries(
    ph: *mut Project,
    history: *mut HistoryHandle,
    kind: c_int,
    property: c_int,
    constituent: c_int,
    indices: *const c_int,
    count: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            let HistoryHandle(history) = history.as_mut().ok_or(Code::NullArgument)?;
            let count = usize::try_from(count).or(Err(Code::IllegalNumber))?;
            history.choose(
                project,
                variable(project, kind, property, constituent)?,
                Array::new(indices).items(count),
            )
        })
    }
}

fn variable(project: &Project, kind: c_int, property: c_int, of: c_int) -> Result<Variable> {
    let variable = match kind {
        NODE => NodeProperty::from_code(property).map(Variable::Node),
        LINK => LinkProperty::from_code(property).map(Variable::Link),
        _ => None,
    };
    match variable {
        Some(variable) if of == 0 => Ok(variable),
        Some(Variable::Node(NodeProperty::Quality)) => {
            project.constituent_at(of).map(Variable::AtNodes)
        }
        Some(Variable::Link(LinkProperty::Quality)) => {
            project.constituent_at(of).map(Variable::InLinks)
        }
        _ => Err(Code::InvalidCode.into()),
    }
}

/// Takes a started run on to the first solution at or after `until`, or to its end if that is
/// negative, and adds to a history on the way.
///
/// So that a host can be interrupted, the call comes back after the solution during which
/// `patience` seconds have passed. `done` is then 0, and the same call goes on. `warning` is 0, or
/// the gravest of EPANET's warnings since the history was made.
///
/// # Safety
/// `history` has not been deleted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_recordrun(
    ph: *mut Project,
    history: *mut HistoryHandle,
    until: c_long,
    patience: f64,
    done: *mut c_int,
    warning: *mut c_int,
) -> c_int {
    let started = Instant::now();
    let patience = Duration::try_from_secs_f64(patience.max(0.0)).unwrap_or(Duration::MAX);
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            let HistoryHandle(history) = history.as_mut().ok_or(Code::NullArgument)?;
            let until = u64::try_from(until).ok().map(|time| time as i64);
            let arrived = history.follow(project, until, || started.elapsed() < patience);
            Out::new(warning).put(history.warning.map_or(0, Warning::code));
            Out::new(done).give(arrived.map(c_int::from), 1)
        })
    }
}

/// Points to the values of a series: `rows` times, each with `columns` elements side by side.
///
/// Series 0 is the times, in seconds. The values last until the history is added to or deleted.
///
/// # Safety
/// `history` has not been deleted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getseries(
    history: *mut HistoryHandle,
    series: c_int,
    values: *mut *mut f64,
    rows: *mut c_int,
    columns: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        let Some(HistoryHandle(history)) = history.as_mut() else {
            return Code::NullArgument.code();
        };
        let (start, width) = match history.series.get_mut((series as usize).wrapping_sub(1)) {
            Some(series) => (series.values.as_mut_ptr(), series.width()),
            None if series == 0 => (history.times.as_mut_ptr(), 1),
            None => return Code::InvalidCode.code(),
        };
        Out::new(values).put(start);
        Out::new(rows).put(history.times.len() as c_int);
        Out::new(columns).put(width as c_int);
    }
    0
}

/// Frees a history. NULL is allowed.
///
/// # Safety
/// `history` has not been deleted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_deletehistory(history: *mut HistoryHandle) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { delete_boxed(history) }
}
