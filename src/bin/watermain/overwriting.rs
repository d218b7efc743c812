//! A slip of the hand must not cost a user an input.

use std::path::Path;

use anyhow::{Result, ensure};

/// Refuses an `output` that is one of the `inputs`.
pub fn spare<'a>(mut inputs: impl Iterator<Item = &'a Path>, output: Option<&Path>) -> Result<()> {
    let Some(output) = output.filter(|path| path.is_file()) else { return Ok(()) };
    let target = output.canonicalize()?;
    let is_taken = inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target));
    ensure!(!is_taken, "{} is named twice, and would be written over", output.display());
    Ok(())
}
