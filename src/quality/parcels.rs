//! The parcels of every link: ring buffers that share one arena.

/// A volume of like water, in cubic feet.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Parcel {
    pub volume: f64,
    pub value: f64,
}

impl Parcel {
    #[inline(always)]
    pub fn mass(self) -> f64 {
        self.volume * self.value
    }

    /// Takes in `other`. Written so that equal values stay exactly as they are.
    #[inline(always)]
    pub fn blend(&mut self, other: Self) {
        self.volume += other.volume;
        self.value += (other.value - self.value) * (other.volume / self.volume);
    }
}

/// One link's parcels. The front is the next to leave.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    base: u32,
    /// The capacity, a power of two, less one.
    mask: u32,
    front: u32,
    back: u32,
    /// From front to back: 1 or −1, so that turning round moves nothing.
    step: u32,
    pub len: u32,
}

impl Ring {
    #[inline(always)]
    fn at(&self, cursor: u32) -> usize {
        (self.base + (cursor & self.mask)) as usize
    }

    #[inline(always)]
    pub fn front(&self) -> usize {
        self.at(self.front)
    }

    #[inline(always)]
    pub fn back(&self) -> usize {
        self.at(self.back)
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len > self.mask
    }

    /// The ring must not be full.
    #[inline(always)]
    pub fn push(&mut self, arena: &mut [Parcel], parcel: Parcel) {
        self.back = self.back.wrapping_add(self.step);
        self.len += 1;
        arena[self.back()] = parcel;
    }

    /// Takes up to `wanted` from the front. Gives the volume and the mass, by `actual` values.
    #[inline(always)]
    pub fn draw(
        &mut self,
        arena: &mut [Parcel],
        wanted: f64,
        actual: impl Fn(f64) -> f64,
    ) -> (f64, f64) {
        let (mut left, mut mass) = (wanted, 0.0);
        while self.len > 0 {
            let parcel = &mut arena[self.front()];
            if parcel.volume > left {
                parcel.volume -= left;
                return (wanted, mass + left * actual(parcel.value));
            }
            mass += parcel.volume * actual(parcel.value);
            left -= parcel.volume;
            self.front = self.front.wrapping_add(self.step);
            self.len -= 1;
        }
        (wanted - left, mass)
    }

    /// Places in the arena, from front to back.
    #[inline]
    fn places(self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        (0..self.len).map(move |k| self.at(self.front.wrapping_add(k.wrapping_mul(self.step))))
    }
}

/// One cache line.
const FIRST_CAPACITY: u32 = 4;

#[derive(Clone, Debug)]
pub struct Parcels {
    pub rings: Vec<Ring>,
    pub arena: Vec<Parcel>,
    /// The bases of blocks that rings have outgrown, by the logarithm of their size.
    free: Vec<Vec<u32>>,
}

impl Parcels {
    pub fn empty(links: usize) -> Self {
        let ring = |link| Ring {
            base: link * FIRST_CAPACITY,
            mask: FIRST_CAPACITY - 1,
            front: 1,
            back: 0,
            step: 1,
            len: 0,
        };
        Self {
            rings: (0..links as u32).map(ring).collect(),
            arena: vec![Parcel::default(); links * FIRST_CAPACITY as usize],
            free: vec![Vec::new(); u32::BITS as usize],
        }
    }

    pub fn turn(&mut self, link: usize) {
        let ring = &mut self.rings[link];
        (ring.front, ring.back, ring.step) = (ring.back, ring.front, ring.step.wrapping_neg());
    }

    pub fn clear(&mut self, link: usize) {
        let ring = &mut self.rings[link];
        (ring.front, ring.back, ring.step, ring.len) = (1, 0, 1, 0);
    }

    pub fn make_room(&mut self, link: usize) {
        if self.rings[link].is_full() {
            self.double(link);
        }
    }

    #[cold]
    fn double(&mut self, link: usize) {
        let old = self.rings[link];
        let size = 2 * old.len;
        let base = self.free[size.ilog2() as usize].pop().unwrap_or_else(|| {
            let end = self.arena.len() + size as usize;
            let end = u32::try_from(end).expect("fewer than 2³² parcels");
            self.arena.resize(end as usize, Parcel::default());
            end - size
        });
        for (new, place) in (base as usize..).zip(old.places()) {
            self.arena[new] = self.arena[place];
        }
        self.free[old.len.ilog2() as usize].push(old.base);
        self.rings[link] =
            Ring { base, mask: size - 1, front: 0, back: old.len - 1, step: 1, ..old };
    }

    pub fn push(&mut self, link: usize, parcel: Parcel) {
        self.make_room(link);
        self.rings[link].push(&mut self.arena, parcel);
    }

    /// From front to back.
    #[inline]
    pub fn of(&self, link: usize) -> impl DoubleEndedIterator<Item = Parcel> + ExactSizeIterator {
        self.rings[link].places().map(|place| self.arena[place])
    }

    #[inline]
    pub fn change_each(&mut self, link: usize, mut change: impl FnMut(&mut Parcel)) {
        self.rings[link].places().for_each(|place| change(&mut self.arena[place]));
    }

    pub fn count(&self) -> i64 {
        self.rings.iter().map(|ring| i64::from(ring.len)).sum()
    }
}
