//! EPANET's functions. One row gives both a function that takes a handle and its legacy twin.

use std::ffi::{c_long, c_void};

use super::calls::files::ProgressCallback;
use super::calls::report::ReportCallback;
use super::calls::rules::{ELSE, THEN};
use super::calls::*;
use super::guard::{guard, guard_default};
use super::pointers::{Array, Out, OutArray, OutStr, Str};
use crate::project::Project;

/// In a row, `Real` is `double` for the first function and `float` for the second.
macro_rules! toolkit {
    ($($name:ident, $legacy:ident ($($argument:ident: $kind:ty),*) => $call:expr;)+) => {
        mod with_handle {
            use super::*;

            type Real = f64;
            $(
                #[unsafe(no_mangle)]
                unsafe extern "system" fn $name(ph: *mut Project, $($argument: $kind),*) -> Int {
                    // SAFETY: the caller vouches for the handle.
                    unsafe { guard(ph, |project| $call(project, $($argument),*)) }
                }
            )+
        }

        mod legacy {
            use super::*;

            type Real = f32;
            $(
                #[unsafe(no_mangle)]
                unsafe extern "system" fn $legacy($($argument: $kind),*) -> Int {
                    guard_default(|project| $call(project, $($argument),*))
                }
            )+
        }
    };
}

toolkit! {
    EN_runproject, ENepanet (input: Str, report: Str, output: Str, progress: ProgressCallback)
        => files::run;
    EN_init, ENinit (report: Str, output: Str, units: Int, formula: Int) => files::init;
    EN_open, ENopen (input: Str, report: Str, output: Str) => files::open;
    EN_openX, ENopenX (input: Str, report: Str, output: Str) => files::open_despite_errors;
    EN_saveinpfile, ENsaveinpfile (path: Str) => files::save;
    EN_close, ENclose () => files::close;
    EN_gettitle, ENgettitle (first: OutStr, second: OutStr, third: OutStr) => notes::title;
    EN_settitle, ENsettitle (first: Str, second: Str, third: Str) => notes::set_title;
    EN_getcomment, ENgetcomment (kind: Int, index: Int, comment: OutStr) => notes::comment;
    EN_setcomment, ENsetcomment (kind: Int, index: Int, comment: Str) => notes::set_comment;
    EN_gettag, ENgettag (kind: Int, index: Int, tag: OutStr) => notes::tag;
    EN_settag, ENsettag (kind: Int, index: Int, tag: Str) => notes::set_tag;

    EN_solveH, ENsolveH () => Project::solve_hydraulics;
    EN_openH, ENopenH () => Project::open_hydraulics;
    EN_initH, ENinitH (flags: Int) => runs::init_hydraulics;
    EN_runH, ENrunH (time: Out<c_long>) => runs::run_hydraulics;
    EN_nextH, ENnextH (step: Out<c_long>) => runs::next_hydraulics;
    EN_closeH, ENcloseH () => Project::close_hydraulics;
    EN_saveH, ENsaveH () => Project::save_hydraulic_results;
    EN_savehydfile, ENsavehydfile (path: Str) => files::save_hydraulics;
    EN_usehydfile, ENusehydfile (path: Str) => files::use_hydraulics;
    EN_solveQ, ENsolveQ () => Project::solve_quality;
    EN_openQ, ENopenQ () => Project::open_quality;
    EN_initQ, ENinitQ (save: Int) => runs::init_quality;
    EN_runQ, ENrunQ (time: Out<c_long>) => runs::run_quality;
    EN_nextQ, ENnextQ (step: Out<c_long>) => runs::next_quality;
    EN_stepQ, ENstepQ (left: Out<c_long>) => runs::step_quality;
    EN_closeQ, ENcloseQ () => Project::close_quality;
    EN_getstatistic, ENgetstatistic (code: Int, value: Out<Real>) => runs::statistic;
    EN_getresultindex, ENgetresultindex (kind: Int, index: Int, result: Out<Int>)
        => runs::result_index;
    EN_timetonextevent, ENtimetonextevent (kind: Out<Int>, time: Out<c_long>, element: Out<Int>)
        => runs::next_event;

    EN_report, ENreport () => Project::write_report;
    EN_writeline, ENwriteline (line: Str) => report::write_line;
    EN_copyreport, ENcopyreport (path: Str) => report::copy;
    EN_clearreport, ENclearreport () => Project::clear_report;
    EN_resetreport, ENresetreport () => Project::reset_report;
    EN_setreport, ENsetreport (line: Str) => report::set;
    EN_setstatusreport, ENsetstatusreport (level: Int) => report::set_status_level;
    EN_setreportcallback, ENsetreportcallback (callback: ReportCallback) => report::set_callback;
    EN_setreportcallbackuserdata, ENsetreportcallbackuserdata (data: *mut c_void)
        => report::set_user_data;

    EN_getcount, ENgetcount (kind: Int, count: Out<Int>) => settings::count;
    EN_getoption, ENgetoption (code: Int, value: Out<Real>) => settings::option;
    EN_setoption, ENsetoption (code: Int, value: Real) => settings::set_option;
    EN_getflowunits, ENgetflowunits (units: Out<Int>) => settings::flow_units;
    EN_setflowunits, ENsetflowunits (units: Int) => settings::set_flow_units;
    EN_gettimeparam, ENgettimeparam (code: Int, value: Out<c_long>) => settings::time;
    EN_settimeparam, ENsettimeparam (code: Int, value: c_long) => settings::set_time;
    EN_getqualinfo, ENgetqualinfo (kind: Out<Int>, name: OutStr, units: OutStr, node: Out<Int>)
        => settings::quality_info;
    EN_getqualtype, ENgetqualtype (kind: Out<Int>, node: Out<Int>) => settings::quality_type;
    EN_setqualtype, ENsetqualtype (kind: Int, name: Str, units: Str, node: Str)
        => settings::set_quality_type;
    EN_getdemandmodel, ENgetdemandmodel (
        model: Out<Int>, least: Out<Real>, required: Out<Real>, exponent: Out<Real>
    ) => settings::demand_model;
    EN_setdemandmodel, ENsetdemandmodel (model: Int, least: Real, required: Real, exponent: Real)
        => settings::set_demand_model;

    EN_addnode, ENaddnode (id: Str, kind: Int, index: Out<Int>) => nodes::add;
    EN_deletenode, ENdeletenode (index: Int, action: Int) => nodes::delete;
    EN_getnodeindex, ENgetnodeindex (id: Str, index: Out<Int>) => nodes::index;
    EN_getnodeid, ENgetnodeid (index: Int, id: OutStr) => nodes::id;
    EN_setnodeid, ENsetnodeid (index: Int, id: Str) => nodes::set_id;
    EN_getnodetype, ENgetnodetype (index: Int, kind: Out<Int>) => nodes::kind;
    EN_getnodevalue, ENgetnodevalue (index: Int, code: Int, value: Out<Real>) => nodes::value;
    EN_getnodevalues, ENgetnodevalues (code: Int, values: OutArray<Real>) => nodes::values;
    EN_setnodevalue, ENsetnodevalue (index: Int, code: Int, value: Real) => nodes::set_value;
    EN_setjuncdata, ENsetjuncdata (index: Int, elevation: Real, demand: Real, pattern: Str)
        => nodes::set_junction;
    EN_settankdata, ENsettankdata (
        index: Int, elevation: Real, level: Real, low: Real, high: Real, diameter: Real,
        volume: Real, curve: Str
    ) => nodes::set_tank;
    EN_getcoord, ENgetcoord (index: Int, x: Out<f64>, y: Out<f64>) => nodes::coordinates;
    EN_setcoord, ENsetcoord (index: Int, x: f64, y: f64) => nodes::set_coordinates;

    EN_adddemand, ENadddemand (node: Int, base: Real, pattern: Str, name: Str) => demands::add;
    EN_deletedemand, ENdeletedemand (node: Int, category: Int) => demands::delete;
    EN_getnumdemands, ENgetnumdemands (node: Int, count: Out<Int>) => demands::count;
    EN_getdemandindex, ENgetdemandindex (node: Int, name: Str, category: Out<Int>)
        => demands::index;
    EN_getbasedemand, ENgetbasedemand (node: Int, category: Int, base: Out<Real>) => demands::base;
    EN_setbasedemand, ENsetbasedemand (node: Int, category: Int, base: Real) => demands::set_base;
    EN_getdemandpattern, ENgetdemandpattern (node: Int, category: Int, pattern: Out<Int>)
        => demands::pattern;
    EN_setdemandpattern, ENsetdemandpattern (node: Int, category: Int, pattern: Int)
        => demands::set_pattern;
    EN_getdemandname, ENgetdemandname (node: Int, category: Int, name: OutStr) => demands::name;
    EN_setdemandname, ENsetdemandname (node: Int, category: Int, name: Str) => demands::set_name;

    EN_addlink, ENaddlink (id: Str, kind: Int, from: Str, to: Str, index: Out<Int>) => links::add;
    EN_deletelink, ENdeletelink (index: Int, action: Int) => links::delete;
    EN_getlinkindex, ENgetlinkindex (id: Str, index: Out<Int>) => links::index;
    EN_getlinkid, ENgetlinkid (index: Int, id: OutStr) => links::id;
    EN_setlinkid, ENsetlinkid (index: Int, id: Str) => links::set_id;
    EN_getlinktype, ENgetlinktype (index: Int, kind: Out<Int>) => links::kind;
    EN_setlinktype, ENsetlinktype (index: Out<Int>, kind: Int, action: Int) => links::set_kind;
    EN_getlinknodes, ENgetlinknodes (index: Int, from: Out<Int>, to: Out<Int>) => links::nodes;
    EN_setlinknodes, ENsetlinknodes (index: Int, from: Int, to: Int) => links::set_nodes;
    EN_getlinkvalue, ENgetlinkvalue (index: Int, code: Int, value: Out<Real>) => links::value;
    EN_getlinkvalues, ENgetlinkvalues (code: Int, values: OutArray<Real>) => links::values;
    EN_setlinkvalue, ENsetlinkvalue (index: Int, code: Int, value: Real) => links::set_value;
    EN_setpipedata, ENsetpipedata (
        index: Int, length: Real, diameter: Real, roughness: Real, loss: Real
    ) => links::set_pipe;
    EN_getvertexcount, ENgetvertexcount (index: Int, count: Out<Int>) => links::vertex_count;
    EN_getvertex, ENgetvertex (index: Int, vertex: Int, x: Out<f64>, y: Out<f64>) => links::vertex;
    EN_setvertex, ENsetvertex (index: Int, vertex: Int, x: f64, y: f64) => links::set_vertex;
    EN_setvertices, ENsetvertices (index: Int, x: Array<f64>, y: Array<f64>, count: Int)
        => links::set_vertices;
    EN_getpumptype, ENgetpumptype (index: Int, kind: Out<Int>) => links::pump_type;
    EN_getheadcurveindex, ENgetheadcurveindex (index: Int, curve: Out<Int>) => links::head_curve;
    EN_setheadcurveindex, ENsetheadcurveindex (index: Int, curve: Int) => links::set_head_curve;

    EN_addpattern, ENaddpattern (id: Str) => patterns::add;
    EN_deletepattern, ENdeletepattern (index: Int) => patterns::delete;
    EN_getpatternindex, ENgetpatternindex (id: Str, index: Out<Int>) => patterns::index;
    EN_getpatternid, ENgetpatternid (index: Int, id: OutStr) => patterns::id;
    EN_setpatternid, ENsetpatternid (index: Int, id: Str) => patterns::set_id;
    EN_getpatternlen, ENgetpatternlen (index: Int, len: Out<Int>) => patterns::len;
    EN_getpatternvalue, ENgetpatternvalue (index: Int, period: Int, value: Out<Real>)
        => patterns::factor;
    EN_setpatternvalue, ENsetpatternvalue (index: Int, period: Int, value: Real)
        => patterns::set_factor;
    EN_getaveragepatternvalue, ENgetaveragepatternvalue (index: Int, value: Out<Real>)
        => patterns::average;
    EN_setpattern, ENsetpattern (index: Int, values: Array<Real>, len: Int)
        => patterns::set_factors;
    EN_loadpatternfile, ENloadpatternfile (path: Str, id: Str) => patterns::load;

    EN_addcurve, ENaddcurve (id: Str) => curves::add;
    EN_deletecurve, ENdeletecurve (index: Int) => curves::delete;
    EN_getcurveindex, ENgetcurveindex (id: Str, index: Out<Int>) => curves::index;
    EN_getcurveid, ENgetcurveid (index: Int, id: OutStr) => curves::id;
    EN_setcurveid, ENsetcurveid (index: Int, id: Str) => curves::set_id;
    EN_getcurvelen, ENgetcurvelen (index: Int, len: Out<Int>) => curves::len;
    EN_getcurvetype, ENgetcurvetype (index: Int, kind: Out<Int>) => curves::kind;
    EN_setcurvetype, ENsetcurvetype (index: Int, kind: Int) => curves::set_kind;
    EN_getcurvevalue, ENgetcurvevalue (index: Int, point: Int, x: Out<Real>, y: Out<Real>)
        => curves::point;
    EN_setcurvevalue, ENsetcurvevalue (index: Int, point: Int, x: Real, y: Real)
        => curves::set_point;
    EN_getcurve, ENgetcurve (
        index: Int, id: OutStr, len: Out<Int>, x: OutArray<Real>, y: OutArray<Real>
    ) => curves::points;
    EN_setcurve, ENsetcurve (index: Int, x: Array<Real>, y: Array<Real>, len: Int)
        => curves::set_points;

    EN_addcontrol, ENaddcontrol (
        kind: Int, link: Int, setting: Real, node: Int, level: Real, index: Out<Int>
    ) => controls::add;
    EN_deletecontrol, ENdeletecontrol (index: Int) => controls::delete;
    EN_getcontrol, ENgetcontrol (
        index: Int, kind: Out<Int>, link: Out<Int>, setting: Out<Real>, node: Out<Int>,
        level: Out<Real>
    ) => controls::get;
    EN_setcontrol, ENsetcontrol (
        index: Int, kind: Int, link: Int, setting: Real, node: Int, level: Real
    ) => controls::set;
    EN_getcontrolenabled, ENgetcontrolenabled (index: Int, enabled: Out<Int>) => controls::enabled;
    EN_setcontrolenabled, ENsetcontrolenabled (index: Int, enabled: Int) => controls::set_enabled;

    EN_addrule, ENaddrule (text: Str) => rules::add;
    EN_deleterule, ENdeleterule (index: Int) => rules::delete;
    EN_getrule, ENgetrule (
        index: Int, premises: Out<Int>, thens: Out<Int>, elses: Out<Int>, priority: Out<Real>
    ) => rules::summary;
    EN_getruleID, ENgetruleID (index: Int, id: OutStr) => rules::id;
    EN_getpremise, ENgetpremise (
        rule: Int, index: Int, connective: Out<Int>, object: Out<Int>, element: Out<Int>,
        variable: Out<Int>, relation: Out<Int>, status: Out<Int>, value: Out<Real>
    ) => rules::premise;
    EN_setpremise, ENsetpremise (
        rule: Int, index: Int, connective: Int, object: Int, element: Int, variable: Int,
        relation: Int, status: Int, value: Real
    ) => rules::set_premise;
    EN_setpremiseindex, ENsetpremiseindex (rule: Int, index: Int, element: Int)
        => rules::set_premise_element;
    EN_setpremisestatus, ENsetpremisestatus (rule: Int, index: Int, status: Int)
        => rules::set_premise_status;
    EN_setpremisevalue, ENsetpremisevalue (rule: Int, index: Int, value: Real)
        => rules::set_premise_value;
    EN_getthenaction, ENgetthenaction (
        rule: Int, index: Int, link: Out<Int>, status: Out<Int>, setting: Out<Real>
    ) => rules::action::<Real, THEN>;
    EN_setthenaction, ENsetthenaction (rule: Int, index: Int, link: Int, status: Int, setting: Real)
        => rules::set_action::<Real, THEN>;
    EN_getelseaction, ENgetelseaction (
        rule: Int, index: Int, link: Out<Int>, status: Out<Int>, setting: Out<Real>
    ) => rules::action::<Real, ELSE>;
    EN_setelseaction, ENsetelseaction (rule: Int, index: Int, link: Int, status: Int, setting: Real)
        => rules::set_action::<Real, ELSE>;
    EN_setrulepriority, ENsetrulepriority (index: Int, priority: Real) => rules::set_priority;
    EN_getruleenabled, ENgetruleenabled (index: Int, enabled: Out<Int>) => rules::enabled;
    EN_setruleenabled, ENsetruleenabled (index: Int, enabled: Int) => rules::set_enabled;
}

#[unsafe(no_mangle)]
unsafe extern "system" fn EN_createproject(handle: Out<*mut Project>) -> Int {
    if handle.is_null() {
        return -1;
    }
    handle.put(Box::into_raw(Box::default()));
    0
}

#[unsafe(no_mangle)]
unsafe extern "system" fn EN_deleteproject(ph: *mut Project) -> Int {
    // SAFETY: the caller vouches for the handle. One that is in a callback is still in use.
    if unsafe { ph.as_ref() }.is_none_or(Project::is_calling_back) {
        return -1;
    }
    // SAFETY: the handle came from `Box::into_raw`, and the caller gives it up.
    unsafe {
        let code = guard(ph, files::close);
        drop(Box::from_raw(ph));
        code
    }
}

/// Rows for the functions that need no project.
macro_rules! without_project {
    ($([$($name:ident),+] $parameters:tt => $call:expr;)+) => {$($(
        #[unsafe(no_mangle)]
        unsafe extern "system" fn $name $parameters -> Int {
            $call
        }
    )+)+};
}

without_project! {
    [EN_getversion, ENgetversion] (version: Out<Int>) => report::version(version);
    [EN_geterror, ENgeterror] (code: Int, text: OutStr, size: Int)
        => report::error(code, text, size);
}
