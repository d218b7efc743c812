//! One target under libFuzzer, which supplies `main`: see `tests/fuzz/run`.
#![cfg_attr(fuzzing, no_main)]
#![allow(unexpected_cfgs, reason = "tests/fuzz/instrument sets it")]

mod targets;

use std::ffi::c_int;
use std::sync::LazyLock;

use targets::{TARGETS, Target};

static CHOSEN: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("WATERMAIN_FUZZ").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).unwrap_or_else(|| {
        let names: Vec<_> = TARGETS.iter().map(|target| target.name).collect();
        eprintln!("the targets are {}", names.join(", "));
        std::process::exit(2)
    })
});

/// Without libFuzzer it gives the target the files that are named, as for a debugger.
#[cfg(not(fuzzing))]
fn main() {
    for path in std::env::args().skip(1) {
        let is_accepted = (CHOSEN.is_accepted)(&std::fs::read(&path).expect("a file"));
        println!("{path}: {}", if is_accepted { "accepted" } else { "refused" });
    }
}

#[unsafe(no_mangle)]
extern "C" fn LLVMFuzzerInitialize() -> c_int {
    for (number, seed) in (CHOSEN.seeds)().into_iter().enumerate() {
        std::fs::write(format!("corpus/seed-{number}"), seed).expect("a corpus folder");
    }
    0
}

/// A panic cannot leave this function, so it aborts, which libFuzzer takes for a crash.
#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerTestOneInput(bytes: *const u8, length: usize) -> c_int {
    // SAFETY: libFuzzer gives a buffer of this length.
    (CHOSEN.is_accepted)(unsafe { std::slice::from_raw_parts(bytes, length) });
    0
}
