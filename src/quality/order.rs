//! Puts flowing links in an order in which each follows all that feed it.
//!
//! This is Kahn's algorithm on a queue of links. Being first in, first out, it sets independent
//! links side by side, which the processor can overlap.

use std::hint::select_unpredictable;

use super::plumbing::Plumbing;
use super::routing::Course;

/// One entry of the plan. A `link` past the last block names a stop, at the node `up`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pass {
    pub link: u32,
    pub up: u32,
    pub down: u32,
}

impl Pass {
    #[inline(always)]
    pub fn along(link: usize, ends: [u32; 2], course: Course) -> Self {
        let backward = course.is(Course::BACKWARD) as usize;
        Self { link: link as u32, up: ends[backward], down: ends[1 - backward] }
    }
}

const NONE: u32 = u32::MAX;

/// The passes that leave a node, chained through [`Entry::next`].
#[derive(Clone, Copy, Debug)]
struct Chain {
    first: u32,
    last: u32,
    /// How many links into the node are yet to be served.
    waiting: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    up: u32,
    down: u32,
    next: u32,
}

/// Working space.
#[derive(Clone, Debug, Default)]
pub struct Sorter {
    chains: Vec<Chain>,
    entries: Vec<Entry>,
}

impl Sorter {
    /// Lists the flowing links and the stops. Gives false if a cycle leaves some out.
    pub fn sort(
        &mut self,
        plumbing: &Plumbing,
        courses: &[Course],
        stops: &[u32],
        passes: &mut Vec<Pass>,
    ) -> bool {
        // A stop leads to a spare node, and the queue hangs from a spare entry.
        let (spare_node, spare_entry) = (plumbing.node_count, plumbing.first_stop() + stops.len());
        self.chains.clear();
        self.chains.resize(spare_node + 1, Chain { first: NONE, last: NONE, waiting: 0 });
        self.entries.resize(spare_entry + 1, Entry::default());
        let (chains, entries) = (&mut self.chains[..], &mut self.entries[..]);

        let mut count = 0;
        let mut prepend = |Pass { link, up, down }| {
            let chain = &mut chains[up as usize];
            entries[link as usize] = Entry { up, down, next: chain.first };
            chain.last = select_unpredictable(chain.first == NONE, link, chain.last);
            chain.first = link;
            chains[down as usize].waiting += 1;
            count += 1;
        };
        for (link, (&ends, &course)) in plumbing.ends.iter().zip(courses).enumerate() {
            if course.is(Course::FLOWING) {
                prepend(Pass::along(link, ends, course));
            }
        }
        for (link, &up) in (plumbing.first_stop() as u32..).zip(stops) {
            prepend(Pass { link, up, down: spare_node as u32 });
        }

        let mut tail = spare_entry as u32;
        entries[spare_entry].next = NONE;
        let mut append_if_ready = |entries: &mut [Entry], chain: &Chain| {
            if chain.waiting == 0 && chain.first != NONE {
                entries[tail as usize].next = chain.first;
                tail = chain.last;
            }
        };
        chains.iter().for_each(|chain| append_if_ready(entries, chain));

        passes.resize(count, Pass::default());
        let mut link = entries[spare_entry].next;
        for pass in passes {
            let Some(&Entry { up, down, .. }) = entries.get(link as usize) else { return false };
            *pass = Pass { link, up, down };
            let chain = &mut chains[down as usize];
            chain.waiting -= 1;
            let is_ready = (chain.waiting == 0) & (chain.first != NONE);
            entries[tail as usize].next = select_unpredictable(is_ready, chain.first, NONE);
            tail = select_unpredictable(is_ready, chain.last, tail);
            link = entries[link as usize].next;
        }
        true
    }
}
