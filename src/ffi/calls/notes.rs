//! The title, comments and tags.

use super::*;
use crate::project::Element;

const TITLE_LEN: usize = 79;
const NOTE_LEN: usize = 255;

pub fn title(project: &mut Project, first: OutStr, second: OutStr, third: OutStr) -> Result<()> {
    project.require_open()?;
    for (out, line) in [first, second, third].into_iter().zip(project.title()) {
        out.put(line, TITLE_LEN);
    }
    Ok(())
}

pub fn set_title(project: &mut Project, first: Str, second: Str, third: Str) -> Result<()> {
    project.set_title([&first, &second, &third].map(|line| line.cut(TITLE_LEN)))
}

/// A bad index is answered as a bad kind is.
fn element(project: &Project, kind: Int, index: Int) -> Result<Element> {
    known(match kind {
        NODE => project.node_at(index).ok().map(Element::Node),
        LINK => project.link_at(index).ok().map(Element::Link),
        PATTERN => project.pattern_at(index).ok().map(Element::Pattern),
        CURVE => project.curve_at(index).ok().map(Element::Curve),
        _ => None,
    })
}

pub fn comment(project: &mut Project, kind: Int, index: Int, out: OutStr) -> Result<()> {
    if !(NODE..=CURVE).contains(&kind) {
        out.put(b"", 0);
    }
    element(project, kind, index).map(|element| out.put(project.comment(element), NOTE_LEN))
}

pub fn set_comment(project: &mut Project, kind: Int, index: Int, comment: Str) -> Result<()> {
    element(project, kind, index).map(|element| project.set_comment(element, comment.cut(NOTE_LEN)))
}

pub fn tag(project: &mut Project, kind: Int, index: Int, out: OutStr) -> Result<()> {
    if !(0..=1).contains(&kind) {
        out.put(b"", 0);
    }
    project.tag(element(project, kind, index)?).map(|tag| out.put(tag, NOTE_LEN))
}

pub fn set_tag(project: &mut Project, kind: Int, index: Int, tag: Str) -> Result<()> {
    project.set_tag(element(project, kind, index)?, tag.cut(NOTE_LEN))
}
