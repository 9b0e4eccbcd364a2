//! Encodes sets of positive numbers, such as sets of lengths, as the 64-bit values of a column.
//!
//! A set whose members are all below 64 is a word with a bit for each member. As 0 is never a member, that word is an
//! even number. The general family also has larger members. Such a set is kept in a dictionary, and if it has the
//! index n there, its value is the odd number 2n + 1.

use std::collections::HashMap;
use std::sync::{Arc, RwLock};

/// The members of a set of the bisymmetric family, in rising order. Bit n of `set` stands for the length n, which is at
/// most log₃(x + y). [`Request::members`](super::Request::members) reads the sets of either family.
pub fn lengths(set: u64) -> impl Iterator<Item = u64> {
    // Each step clears the lowest bit that is set.
    std::iter::successors(Some(set), |rest| Some(rest & rest.checked_sub(1)?))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros().into())
}

/// A set of numbers as one word or more. The number n is a member if bit n % 64 of word n / 64 is set.
#[derive(Clone, Copy)]
pub struct Bits<'a>(pub &'a [u64]);

impl Bits<'_> {
    /// The members in rising order.
    pub fn members(self) -> impl Iterator<Item = u64> {
        (0..)
            .zip(self.0)
            .flat_map(|(index, &word)| lengths(word).map(move |bit| 64 * index + bit))
    }

    /// The least member. The set must not be empty.
    pub fn least(self) -> u64 {
        self.members().next().expect("it is not empty")
    }

    /// The greatest member. The set must not be empty.
    pub fn greatest(self) -> u64 {
        let index = self.last_used_word().expect("it is not empty");
        64 * index as u64 + u64::from(self.0[index].ilog2())
    }

    /// The index of the last word that has a member.
    #[inline]
    fn last_used_word(self) -> Option<usize> {
        self.0.iter().rposition(|&word| word != 0)
    }
}

/// Converts between the sets of one request and their values. Equal sets get equal values, whichever thread meets them.
#[derive(Debug, Default)]
pub struct Sets(RwLock<Dictionary>);

/// The sets that do not fit into one word. The last word of each is not zero, so equal sets have equal words.
#[derive(Debug, Default)]
struct Dictionary {
    /// The sets in the order in which they were met.
    sets: Vec<Arc<[u64]>>,
    /// The index of each set in `sets`.
    indices: HashMap<Arc<[u64]>, u64>,
}

impl Sets {
    /// The value that stands for `set`.
    #[inline]
    pub fn value(&self, set: Bits) -> u64 {
        match set.last_used_word() {
            None | Some(0) => set.0[0],
            Some(last) => 2 * self.find_or_insert(&set.0[..=last]) + 1,
        }
    }

    /// The value that stands for the set of the differences between consecutive members of `set`.
    pub fn value_of_differences(&self, set: Bits) -> u64 {
        let mut words = vec![0; set.0.len()];
        for (member, next) in set.members().zip(set.members().skip(1)) {
            let difference = (next - member) as usize;
            words[difference / 64] |= 1 << (difference % 64);
        }
        self.value(Bits(&words))
    }

    /// Returns the index of a set in the dictionary, to which it is added if it is new.
    fn find_or_insert(&self, words: &[u64]) -> u64 {
        let mut dictionary = self.0.write().expect("no thread has panicked");
        if let Some(&index) = dictionary.indices.get(words) {
            return index;
        }
        let index = dictionary.sets.len() as u64;
        let words = Arc::<[u64]>::from(words);
        dictionary.sets.push(words.clone());
        dictionary.indices.insert(words, index);
        index
    }

    /// The members of the set that `value` stands for, in rising order.
    pub fn members(&self, value: u64) -> impl Iterator<Item = u64> + use<> {
        // Both cases must return the same type of iterator, so each chains its members with an empty one of the other.
        if value.is_multiple_of(2) {
            return lengths(value).chain(Vec::new());
        }
        let dictionary = self.0.read().expect("no thread has panicked");
        let words = &dictionary.sets[(value / 2) as usize];
        let members: Vec<_> = Bits(words).members().collect();
        lengths(0).chain(members)
    }
}
