//! Small additions to EPANET's interface. `include/watermain.h` is generated from all `WM_` calls.

use std::ffi::{c_char, c_int};

use super::calls::{CURVE, LINK, NODE, PATTERN, links, nodes};
use super::guard::on_project;
use super::pointers::{Array, Out, OutStr, Str};
use crate::error::{Code, Error, Result};
use crate::network::{FlowUnits, HeadLossFormula};
use crate::physics::Physics;
use crate::project::{Files, Project, ReportTarget};
use crate::text::{find_in_either_encoding, in_windows_1252, readable};

/// Describes the latest error of a project, with its line and cause where those are known.
///
/// The text is UTF-8, and empty if no call has failed yet. Calls that succeed leave it as it is.
///
/// # Safety
/// `message` has room for `size` bytes. No more are written, the NUL included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_lasterror(
    ph: *mut Project,
    message: *mut c_char,
    size: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            let text = project.last_error.as_ref().map(ToString::to_string).unwrap_or_default();
            OutStr::new(message).put_within(text.as_bytes(), size);
            Ok(())
        })
    }
}

/// As `EN_open`, but a NULL or empty `report` means no report, where `EN_open` would print one.
///
/// A NULL `input` starts an empty model, in GPM and with Hazen-Williams friction.
///
/// # Safety
/// Each name is NULL or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_open(
    ph: *mut Project,
    input: *const c_char,
    report: *const c_char,
    output: *const c_char,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        let [input, report, output] = [input, report, output].map(|name| Str::new(name));
        let path = |name: Str| name.named().map(|_| name.path());
        on_project(ph, |project| {
            let report = path(report).map(ReportTarget::File).unwrap_or_default();
            let files = Files::new(report, path(output));
            if input.is_null() {
                project.start_empty(FlowUnits::Gpm, HeadLossFormula::HazenWilliams, &files)
            } else {
                project.open(input.path(), &files)
            }
        })
    }
}

/// Finds an `EN_NODE`, `EN_LINK`, `EN_TIMEPAT` or `EN_CURVE` by an ID in UTF-8, such as a table
/// gives, even if the input file spelt it in Windows-1252.
///
/// # Safety
/// `id` is NULL or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getindex(
    ph: *mut Project,
    kind: c_int,
    id: *const c_char,
    index: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| Out::new(index).give(find(project, kind, Str::new(id)), 0)) }
}

/// Spells an ID that is in UTF-8 as the model spells its own: in Windows-1252 if those of its nodes
/// and links are. `EN_addnode` and the like then see whether it is taken.
///
/// # Safety
/// `id` is NULL or a C string, and `spelt` has room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_spellid(
    ph: *mut Project,
    id: *const c_char,
    spelt: *mut c_char,
    size: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    let (id, spelt) = unsafe { (Str::new(id), OutStr::new(spelt)) };
    let spell = |project: &mut Project| {
        let text = readable(id.bytes());
        let older = in_windows_1252(&text).filter(|_| !text.is_ascii() && has_older_ids(project));
        spelt.put_within(older.as_deref().unwrap_or(id.bytes()), size);
        Ok(())
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, spell) }
}

fn has_older_ids(project: &Project) -> bool {
    let nodes = project.nodes().map(|node| project.node_id(node));
    let mut ids = nodes.chain(project.links().map(|link| project.link_id(link)));
    ids.find(|id| !id.as_bytes().is_ascii())
        .is_some_and(|id| str::from_utf8(id.as_bytes()).is_err())
}

fn find(project: &Project, kind: c_int, id: Str) -> Result<c_int> {
    let number = |id: &[u8]| match kind {
        NODE => project.find_node(id).map(|node| project.node_number(node)),
        LINK => project.find_link(id).map(|link| link.index() as c_int + 1),
        PATTERN => project.find_pattern(id).map(|pattern| pattern.index() as c_int + 1),
        CURVE => project.find_curve(id).map(|curve| curve.index() as c_int + 1),
        _ => Err(Code::InvalidCode.into()),
    };
    number(id.bytes()).or_else(|error| {
        let text = readable(id.bytes());
        find_in_either_encoding(&text, number).ok_or_else(|| Error::new(error.code(), &*text))
    })
}

/// Sets one property of the first `count` nodes, as `EN_setnodevalue` would one by one.
///
/// It stops at the first value that is refused; `WM_lasterror` then names the node.
///
/// # Safety
/// `values` holds `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setnodevalues(
    ph: *mut Project,
    property: c_int,
    values: *const f64,
    count: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| nodes::set_values(project, property, Array::new(values), count))
    }
}

/// Sets one property of the first `count` links, as `EN_setlinkvalue` would one by one.
///
/// It stops at the first value that is refused; `WM_lasterror` then names the link.
///
/// # Safety
/// `values` holds `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setlinkvalues(
    ph: *mut Project,
    property: c_int,
    values: *const f64,
    count: c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| links::set_values(project, property, Array::new(values), count))
    }
}

/// The physics that gives EPANET 2.3.5's numbers, quirks included.
pub const WM_EPANET: c_int = 0;
/// The physics that corrects EPANET's quirks.
pub const WM_STRICT: c_int = 1;

/// Chooses `WM_EPANET` or `WM_STRICT` for this and every later model of the project.
///
/// It gives 262 while a solver is open. Until it is called, each model that is opened takes the
/// physics named in the environment variable `WATERMAIN_PHYSICS`.
///
/// # Safety
/// `ph` is null or a live project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setphysics(ph: *mut Project, physics: c_int) -> c_int {
    let cause = || format!("the physics is {WM_EPANET} or {WM_STRICT}, not {physics}");
    let chosen = Physics::from_code(physics).ok_or_else(|| Error::new(Code::InvalidCode, cause()));
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| project.set_physics(chosen?)) }
}

/// Gives the physics of the project: `WM_EPANET` or `WM_STRICT`.
///
/// # Safety
/// `physics` is null or points to an int.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getphysics(ph: *mut Project, physics: *mut c_int) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| {
            *physics.as_mut().ok_or(Code::NullArgument)? = project.physics().code();
            Ok(())
        })
    }
}
