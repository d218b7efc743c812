//! IDs and free text. Both are bytes, so that clients get back what their files held.

use std::borrow::Cow;
use std::fmt;
use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};

/// Reads `bytes` as UTF-8 or, failing that, as Windows-1252.
pub fn readable(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// The name of an element: at most 31 bytes, case-sensitive.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Id {
    bytes: [u8; Id::MAX_LEN],
    len: u8,
}

impl Id {
    /// The most bytes that EPANET's interface allows in an ID.
    pub const MAX_LEN: usize = 31;

    /// An ID of these bytes, unless there are too many.
    pub fn new(text: impl AsRef<[u8]>) -> Option<Self> {
        let text = text.as_ref();
        let mut id = Self::default();
        id.bytes.get_mut(..text.len())?.copy_from_slice(text);
        id.len = text.len() as u8;
        Some(id)
    }

    /// The bytes as the file or the caller gave them.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

/// A comment, tag, title line or name. Empty means none.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Text(Box<[u8]>);

impl Text {
    pub fn new(text: impl AsRef<[u8]>) -> Self {
        Self(text.as_ref().into())
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

macro_rules! show_as_text {
    ($($name:ty),+) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&readable(self.as_bytes()))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                readable(self.as_bytes()).fmt(f)
            }
        }
    )+};
}

show_as_text!(Id, Text);

/// Finds elements by ID. It stores indices only; `id_of` looks up an element's own ID.
#[derive(Clone, Debug)]
pub struct IdTable<I> {
    table: HashTable<I>,
    hasher: DefaultHashBuilder,
}

impl<I> Default for IdTable<I> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<I> IdTable<I> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { table: HashTable::with_capacity(capacity), hasher: DefaultHashBuilder::default() }
    }
}

impl<I: Copy> IdTable<I> {
    #[inline]
    pub fn find<'a>(&self, id: &[u8], id_of: impl Fn(I) -> &'a Id) -> Option<I> {
        self.table.find(self.hasher.hash_one(id), |&other| id_of(other).as_bytes() == id).copied()
    }

    /// Gives `id` to `index` and returns that, unless the ID is taken.
    pub fn claim<'a>(&mut self, id: &Id, index: I, id_of: impl Fn(I) -> &'a Id) -> Option<I> {
        let hash = |id: &Id| self.hasher.hash_one(id.as_bytes());
        match self.table.entry(hash(id), |&other| id_of(other) == id, |&other| hash(id_of(other))) {
            Entry::Occupied(_) => None,
            Entry::Vacant(entry) => Some(*entry.insert(index).get()),
        }
    }
}
