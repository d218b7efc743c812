//! One target under libFuzzer, which supplies `main`: see `tests/fuzz/run`.
#![no_main]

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
