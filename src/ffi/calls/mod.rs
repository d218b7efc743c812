//! What each export does with its arguments. They are decoded in the order in which EPANET checks
//! them, since that decides which code a call with several faults returns.

pub mod controls;
pub mod curves;
pub mod demands;
pub mod files;
pub mod links;
pub mod nodes;
pub mod notes;
pub mod patterns;
pub mod report;
pub mod rules;
pub mod runs;
pub mod settings;

use super::pointers::{Array, Out, OutArray, OutStr, Real, Str};
use crate::error::{Code, Result};
use crate::network::Id;
use crate::project::{Project, place, require};

pub type Int = libc::c_int;

/// The kinds of element, as `EN_ObjectType` numbers them.
pub(super) const NODE: Int = 0;
pub(super) const LINK: Int = 1;
pub(super) const PATTERN: Int = 2;
pub(super) const CURVE: Int = 3;

/// Stands for a number that is absent.
const MISSING: f64 = -1e10;

/// The variant that a code was decoded to, or error 251.
#[inline]
pub fn known<T>(decoded: Option<T>) -> Result<T> {
    Ok(decoded.ok_or(Code::InvalidCode)?)
}

/// EPANET's number for the item at `index`.
#[inline]
fn number(index: usize) -> Int {
    index as Int + 1
}

/// The index that an item's number stands for; out of any range for a number below 1.
#[inline]
fn index_of(number: Int) -> usize {
    (number as usize).wrapping_sub(1)
}

/// The meaning of an argument that must be 0 or 1.
fn switch(value: Int) -> Result<bool> {
    require(matches!(value, 0 | 1), Code::IllegalNumber).map(|()| value == 1)
}

impl OutStr {
    fn give_id(self, id: Result<&Id>) -> Result<()> {
        self.give(id.map(Id::as_bytes), Id::MAX_LEN)
    }
}

/// The values of a bulk setter.
fn given(values: &Array<f64>, count: Int) -> Result<&[f64]> {
    let count = usize::try_from(count).map_err(|_| Code::IllegalNumber)?;
    Ok(values.items(count).ok_or(Code::NullArgument)?)
}
