//! One target under libFuzzer: see `tests/fuzz/run`.
#![no_main]

mod targets;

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

libfuzzer_sys::fuzz_target!(
    init: {
        for (number, seed) in (CHOSEN.seeds)().into_iter().enumerate() {
            std::fs::write(format!("corpus/seed-{number}"), seed).expect("a corpus folder");
        }
    },
    |bytes: &[u8]| _ = (CHOSEN.is_accepted)(bytes)
);
