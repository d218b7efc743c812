//! Curves.

use super::*;
use crate::network::{CurveIdx, CurveType};
use crate::project::Element;

pub fn add(project: &mut Project, id: Str) -> Result<()> {
    project.add_curve(id.bytes()).map(drop)
}

/// Two calls answer a bad curve with the code for a bad pattern.
fn curve_or_205(project: &Project, index: Int) -> Result<CurveIdx> {
    project.require_open()?;
    project.curve_at(index).or(Err(Code::UndefinedPattern.into()))
}

pub fn delete(project: &mut Project, index: Int) -> Result<()> {
    project.require_solvers_closed()?;
    project.delete_curve(curve_or_205(project, index)?)
}

pub fn index(project: &mut Project, id: Str, out: Out<Int>) -> Result<()> {
    out.give(project.find_curve(id.bytes()).map(|curve| number(curve.index())), 0)
}

pub fn id(project: &mut Project, index: Int, out: OutStr) -> Result<()> {
    out.give_id(project.curve_at(index).map(|curve| project.curve_id(curve)))
}

pub fn set_id(project: &mut Project, index: Int, id: Str) -> Result<()> {
    project.rename(Element::Curve(curve_or_205(project, index)?), id.bytes())
}

pub fn len(project: &mut Project, index: Int, out: Out<Int>) -> Result<()> {
    project.curve_at(index).map(|curve| out.put(project.curve_points(curve).0.len() as Int))
}

pub fn kind(project: &mut Project, index: Int, out: Out<Int>) -> Result<()> {
    project.curve_at(index).map(|curve| out.put(project.curve_type(curve).code()))
}

pub fn set_kind(project: &mut Project, index: Int, kind: Int) -> Result<()> {
    project.set_curve_type(project.curve_at(index)?, known(CurveType::from_code(kind))?);
    Ok(())
}

pub fn point<R: Real>(
    project: &mut Project,
    index: Int,
    point: Int,
    x: Out<R>,
    y: Out<R>,
) -> Result<()> {
    x.put_real(0.0);
    y.put_real(0.0);
    let (xs, ys) = project.curve_points(project.curve_at(index)?);
    let point = known(place(point, xs.len()))?;
    x.put_real(xs[point]);
    y.put_real(ys[point]);
    Ok(())
}

pub fn set_point<R: Real>(project: &mut Project, index: Int, point: Int, x: R, y: R) -> Result<()> {
    let curve = project.curve_at(index)?;
    require(point > 0, Code::InvalidCode)?;
    project.set_curve_point(curve, index_of(point), x.into(), y.into())
}

pub fn points<R: Real>(
    project: &mut Project,
    index: Int,
    id: OutStr,
    len: Out<Int>,
    x: OutArray<R>,
    y: OutArray<R>,
) -> Result<()> {
    require(!R::LEGACY || project.is_open(), Code::UndefinedCurve)?;
    let curve = project.curve_at(index)?;
    require(!x.is_null() && !y.is_null(), Code::UndefinedCurve)?;
    let (xs, ys) = project.curve_points(curve);
    for (mut out, values) in [(x, xs), (y, ys)] {
        for (place, &value) in out.places(values.len()).into_iter().flatten().zip(values) {
            place.write(R::narrow(value));
        }
    }
    len.put(xs.len() as Int);
    id.give_id(Ok(project.curve_id(curve)))
}

pub fn set_points<R: Real>(
    project: &mut Project,
    index: Int,
    x: Array<R>,
    y: Array<R>,
    len: Int,
) -> Result<()> {
    let points = x.widened(len).zip(y.widened(len));
    if R::LEGACY {
        require(points.is_some(), Code::UndefinedCurve)?;
        require(len > 0, Code::IllegalNumber)?;
    }
    let (curve, (x, y)) = (project.curve_at(index)?, points.ok_or(Code::UndefinedCurve)?);
    project.set_curve_points(curve, x, y)
}
