//! Many variants of one model in one call.

use std::ffi::c_int;
use std::slice;

use super::calls::{LINK, NODE, PATTERN, known};
use super::guard::on_project;
use super::pointers::{Array, Out, OutArray};
use crate::error::{Code, Error, Result, Warning};
use crate::project::{
    Ensemble, LinkProperty, ModelOption, NodeProperty, Output, Parameter, Project,
};

/// Beside `EN_NODE`, `EN_LINK` and `EN_TIMEPAT`: an option of the model.
pub const WM_OPTION: c_int = 100;

fn output(project: &Project, [object, index, code]: [c_int; 3]) -> Result<Output> {
    match object {
        NODE => Ok(Output::Node(project.node_at(index)?, known(NodeProperty::from_code(code))?)),
        LINK => Ok(Output::Link(project.link_at(index)?, known(LinkProperty::from_code(code))?)),
        _ => known(None),
    }
}

fn parameter(project: &Project, [object, index, code]: [c_int; 3]) -> Result<Parameter> {
    Ok(match object {
        PATTERN => {
            let period = known(usize::try_from(code).ok().and_then(|code| code.checked_sub(1)))?;
            Parameter::PatternFactor(project.pattern_at(index)?, period)
        }
        WM_OPTION if code == ModelOption::DemandMultiplier.code() => Parameter::DemandMultiplier,
        _ => match output(project, [object, index, code])? {
            Output::Node(node, property) => Parameter::Node(node, property),
            Output::Link(link, property) => Parameter::Link(link, property),
        },
    })
}

fn count(number: c_int) -> Result<usize> {
    usize::try_from(number).map_err(|_| Error::new(Code::IllegalNumber, "a count is negative"))
}

fn decode<T>(
    what: &str,
    (triples, number): (Array<c_int>, c_int),
    decode: impl Fn([c_int; 3]) -> Result<T>,
) -> Result<Vec<T>> {
    let triples = triples.items(3 * count(number)?).ok_or(Code::NullArgument)?.as_chunks().0;
    let each = (1..).zip(triples).map(|(number, &triple)| {
        decode(triple).map_err(|error| Error::new(error.code(), format!("{what} {number}")))
    });
    each.collect()
}

/// Gives how many report times a run has: from the report start to the duration, a report step apart.
///
/// # Safety
/// `times` is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_getreporttimecount(ph: *mut Project, times: *mut c_int) -> c_int {
    let counted = |project: &Project| {
        project.require_open()?;
        c_int::try_from(project.report_times().len()).or(Err(Code::OutOfMemory.into()))
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, |project| Out::new(times).give(counted(project), 0)) }
}

/// Runs many variants of the model, each from time 0 to the duration. The project is left as it is.
///
/// A parameter or an output is three numbers: `EN_NODE` or `EN_LINK`, an index and a property. A
/// parameter may also be `EN_TIMEPAT`, an index and a period from 1; or `WM_OPTION`, 0 and
/// `EN_DEMANDMULT`. `values` has a row for each scenario, with a value for each parameter; NaN keeps
/// the model's own. `threads` may be 0, for one on each core.
///
/// `results` gets, scenario by scenario and report time by report time, each output. `codes` gets
/// each scenario's 0, gravest warning or error. One that fails has NaN from there on, and does not
/// fail the call; `WM_lasterror` describes the first.
///
/// # Safety
/// `parameters` and `outputs` hold three numbers each. `values` holds `scenario_count` rows, and
/// `codes` has as many places. `results` has `scenario_count` × `WM_getreporttimecount` ×
/// `output_count` places.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn WM_runensemble(
    ph: *mut Project,
    parameters: *const c_int,
    parameter_count: c_int,
    outputs: *const c_int,
    output_count: c_int,
    values: *const f64,
    scenario_count: c_int,
    threads: c_int,
    results: *mut f64,
    codes: *mut c_int,
) -> c_int {
    // SAFETY: as the caller vouches.
    let (parameters, outputs, values, mut codes) = unsafe {
        (Array::new(parameters), Array::new(outputs), Array::new(values), OutArray::new(codes))
    };
    let run = |project: &mut Project| {
        project.require_open()?;
        let parameters =
            decode("parameter", (parameters, parameter_count), |at| parameter(project, at))?;
        let outputs = decode("output", (outputs, output_count), |at| output(project, at))?;
        let scenarios = count(scenario_count)?;
        let values = values.items(scenarios * parameters.len()).ok_or(Code::NullArgument)?;
        let codes =
            codes.places(scenarios).filter(|_| !results.is_null()).ok_or(Code::NullArgument)?;
        let ensemble = Ensemble::new(parameters, outputs).with_threads(count(threads)?);
        // SAFETY: the caller vouches for this many places, which are written before they are read.
        let results = unsafe {
            slice::from_raw_parts_mut(results, scenarios * ensemble.results_per_scenario(project))
        };
        let outcomes = project.run_ensemble(&ensemble, values, results)?;
        for (number, (code, outcome)) in codes.iter_mut().zip(outcomes).enumerate().rev() {
            code.write(
                outcome.as_ref().map_or_else(|e| e.code().code(), |w| w.map_or(0, Warning::code)),
            );
            if let Err(error) = outcome {
                let cause = error.cause().map(|cause| format!(": {cause}")).unwrap_or_default();
                let cause = format!("scenario {}{cause}", number + 1);
                project.last_error = Some(Error::new(error.code(), cause));
            }
        }
        Ok(())
    };
    // SAFETY: as the caller vouches.
    unsafe { on_project(ph, run) }
}
