//! Each fuzz target on seeded mutants of its samples, and on the inputs that once broke it.

mod targets;

use std::path::Path;

use targets::TARGETS;

const MUTANTS: usize = 100;

fn mutant(seed: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..4) {
        let [here, there] = [(); 2].map(|()| random.usize(..bytes.len()));
        let piece = bytes[there..bytes.len().min(there + random.usize(1..12))].to_vec();
        match random.u8(..4) {
            0 => bytes[here] = random.u8(..),
            1 => bytes[here] = piece[0],
            2 if bytes.len() > 1 => _ = bytes.remove(here),
            _ => _ = bytes.splice(here..here, piece),
        }
    }
    bytes
}

#[test]
fn damaged_inputs_are_accepted_or_refused() {
    for target in TARGETS {
        let (seeds, mut random) = ((target.seeds)(), fastrand::Rng::with_seed(1));
        assert!(seeds.iter().all(|seed| (target.is_accepted)(seed)), "{}", target.name);
        let mutants = seeds.iter().cycle().take(MUTANTS).map(|seed| mutant(seed, &mut random));
        let accepted = mutants.filter(|bytes| (target.is_accepted)(bytes)).count();
        assert!((1..MUTANTS).contains(&accepted), "{} accepts {accepted}", target.name);
    }
}

#[test]
fn inputs_that_once_broke_a_target_do_not() {
    for entry in Path::new("tests/fuzz/found").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_string_lossy();
        let target = TARGETS.iter().find(|it| name.starts_with(&format!("{}-", it.name))).unwrap();
        println!("{name}");
        (target.is_accepted)(&std::fs::read(&path).unwrap());
    }
}
