//! Constituents beside the model's own analysis, which is constituent 0.

use std::ffi::{c_char, c_int};

use super::calls::{LINK, NODE};
use super::guard::on_project;
use super::pointers::{Out, OutArray, Str};
use super::tables::{TableHandle, give_table};
use crate::error::{Code, Result};
use crate::network::{Analysis, Source, SourceType};
use crate::project::{ConstituentIdx, ConstituentProperty, Element, Project};

/// The initial quality of a node, or of all nodes.
pub const WM_INITQUAL: c_int = 0;
/// The bulk coefficient of a pipe or a tank, or of all pipes and tanks.
pub const WM_KBULK: c_int = 1;
/// The wall coefficient of a pipe, or of all pipes.
pub const WM_KWALL: c_int = 2;
/// The order of the bulk reaction in pipes.
pub const WM_BULKORDER: c_int = 3;
/// The order of the reaction in tanks.
pub const WM_TANKORDER: c_int = 4;
/// The order of the wall reaction: 0 or 1.
pub const WM_WALLORDER: c_int = 5;
/// The limiting potential of the bulk reaction.
pub const WM_CONCENLIMIT: c_int = 6;
/// The diffusivity relative to chlorine's.
pub const WM_SP_DIFFUS: c_int = 7;
/// The tolerance within which parcels merge.
pub const WM_TOLERANCE: c_int = 8;

fn property(code: c_int) -> Result<ConstituentProperty> {
    use ConstituentProperty::*;
    Ok(match code {
        WM_INITQUAL => InitialQuality,
        WM_KBULK => BulkCoefficient,
        WM_KWALL => WallCoefficient,
        WM_BULKORDER => BulkOrder,
        WM_TANKORDER => TankOrder,
        WM_WALLORDER => WallOrder,
        WM_CONCENLIMIT => LimitingPotential,
        WM_SP_DIFFUS => Diffusivity,
        WM_TOLERANCE => Tolerance,
        _ => return Err(Code::InvalidCode.into()),
    })
}

fn element(project: &Project, kind: c_int, index: c_int) -> Result<Element> {
    match kind {
        NODE => project.node_at(index).map(Element::Node),
        LINK => project.link_at(index).map(Element::Link),
        _ => Err(Code::InvalidCode.into()),
    }
}

/// # Safety
/// `handle` is as [`on_project`] asks, and `index` is null or valid.
unsafe fn give_index(
    handle: *mut Project,
    index: *mut c_int,
    find: impl FnOnce(&mut Project) -> Result<ConstituentIdx>,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(handle, |project| {
            Out::new(index).give(find(project).map(|found| found.number() as c_int), 0)
        })
    }
}

/// Adds a constituent of type `EN_CHEM`, `EN_AGE` or `EN_TRACE`, while the quality solver is closed.
///
/// It is 0 everywhere, with no sources or reactions and the model's tolerance. `trace_node` is read
/// only for a trace. Every later quality run follows it in the same pass as the model's own analysis.
///
/// # Safety
/// `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_addconstituent(
    ph: *mut Project,
    name: *const c_char,
    quality_type: c_int,
    trace_node: c_int,
    index: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        give_index(ph, index, |project| {
            let analysis = match quality_type {
                1 => Analysis::Chemical,
                2 => Analysis::Age,
                3 => Analysis::Trace(project.node_at(trace_node)?),
                _ => Analysis::None,
            };
            project.add_constituent(Str::new(name).bytes(), analysis)
        })
    }
}

/// Adds the constituent that a file describes in the quality sections of an input file.
///
/// # Safety
/// `name` and `path` are C strings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_readconstituent(
    ph: *mut Project,
    name: *const c_char,
    path: *const c_char,
    index: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        give_index(ph, index, |project| {
            project.read_constituent(Str::new(name).bytes(), Str::new(path).path())
        })
    }
}

/// Finds a constituent by name. Error 511 means that there is none.
///
/// # Safety
/// `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getconstituentindex(
    ph: *mut Project,
    name: *const c_char,
    index: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe { give_index(ph, index, |project| project.find_constituent(Str::new(name).bytes())) }
}

/// Deletes a constituent, while the quality solver is closed. The indices of later ones move down.
///
/// # Safety
/// `ph` is NULL or a live project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_deleteconstituent(ph: *mut Project, constituent: c_int) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        on_project(ph, |project| project.delete_constituent(project.constituent_at(constituent)?))
    }
}

/// Sets a property from `WM_INITQUAL` to `WM_TOLERANCE`, in the units of an input file, for one
/// `EN_NODE` or `EN_LINK`; or, with an `index` of 0, for the whole network.
///
/// # Safety
/// `ph` is NULL or a live project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setconstituentvalue(
    ph: *mut Project,
    constituent: c_int,
    property_code: c_int,
    object: c_int,
    index: c_int,
    value: f64,
) -> c_int {
    let set = |project: &mut Project| {
        let constituent = project.constituent_at(constituent)?;
        let element = (index != 0).then(|| element(project, object, index)).transpose()?;
        project.set_constituent_value(constituent, property(property_code)?, element, value)
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, set) }
}

/// Gives a node a source of a chemical constituent: `EN_CONCEN`, `EN_MASS`, `EN_SETPOINT` or
/// `EN_FLOWPACED`. A `strength` of 0 turns it off, and a `pattern` of 0 means none.
///
/// # Safety
/// `ph` is NULL or a live project.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_setconstituentsource(
    ph: *mut Project,
    constituent: c_int,
    node: c_int,
    source_type: c_int,
    strength: f64,
    pattern: c_int,
) -> c_int {
    let set = |project: &mut Project| {
        let (constituent, node) = (project.constituent_at(constituent)?, project.node_at(node)?);
        let kind = SourceType::from_code(source_type).ok_or(Code::InvalidCode)?;
        let source = Source { kind, strength, pattern: project.optional_pattern(pattern)? };
        project.set_constituent_source(constituent, node, Some(source))
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, set) }
}

/// Gives a constituent's present value at an `EN_NODE`, or its mean in an `EN_LINK`.
///
/// # Safety
/// `value` is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getquality(
    ph: *mut Project,
    constituent: c_int,
    object: c_int,
    index: c_int,
    value: *mut f64,
) -> c_int {
    let read = |project: &Project| {
        project.quality(project.constituent_at(constituent)?, element(project, object, index)?)
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| Out::new(value).give(read(project), 0.0)) }
}

/// As `WM_getquality`, for every node or every link.
///
/// # Safety
/// `values` has a place for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getqualities(
    ph: *mut Project,
    constituent: c_int,
    object: c_int,
    values: *mut f64,
) -> c_int {
    // SAFETY: as the caller vouches.
    let mut values = unsafe { OutArray::new(values) };
    let read = |project: &mut Project| {
        let constituent = project.constituent_at(constituent)?;
        let count = match object {
            NODE => project.nodes().count(),
            LINK => project.links().count(),
            _ => return Err(Code::InvalidCode.into()),
        };
        for (index, place) in (1..).zip(values.places(count).ok_or(Code::NullArgument)?) {
            place.write(project.quality(constituent, element(project, object, index)?)?);
        }
        Ok(())
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, read) }
}

/// Makes a table of the added constituents, from index 1: `name`, `type`, `trace_node`, and the
/// `mass_ratio` of the latest run.
///
/// # Safety
/// The caller frees `*table` with `WM_deletetable`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_listconstituents(
    ph: *mut Project,
    table: *mut *mut TableHandle,
) -> c_int {
    // SAFETY: as the caller vouches.
    unsafe {
        give_table(ph, table, |project| {
            project.require_open().map(|()| project.constituent_table())
        })
    }
}
