//! The kernel in plain Rust. [`Loops`](super::Loops) says what each function must do.
//!
//! It is written for speed, in a form that the compiler turns into vector code. Each step goes over a whole array, and
//! tests are combined with `&` and kept as numbers, so that nothing branches on a product. [`Kept`] then stores, of
//! four lanes at a time, those whose number is not 0.
//!
//! The parent module says what ways, boxes, directions, hits and repeats are. `FOLDED` means that a product with x > y
//! is transposed and not dropped, and `ROWS` that each hit keeps the row (c,d) of its left factor. A key is a matrix in
//! 32 bits, and is never 0.

use std::hint::select_unpredictable;

use matoms_simd::{Kept, four};

use super::arguments::{HashRound, Meeting};
use crate::Census;
use crate::general::boxes::{BOX, Bounds, Contents, GROUP};
use crate::general::buckets::{Buckets, Room};
use crate::general::divisibility::Divisibility;
use crate::general::hits::{HITS, Hits, REPEAT};
use crate::general::keys::Layout;
use crate::general::model::Candidate;
use crate::general::ways::{Way, dot};
use crate::general::window::Window;

/// Lists the boxes whose bounds and directions leave room for a product with `way` in the window.
pub fn choose<const FOLDED: bool>(
    way: Way,
    window: Window,
    bounds: &[Bounds],
    chosen: &mut [u32],
) -> usize {
    let mut count = 0;
    for (group, bounds) in bounds.iter().enumerate() {
        let may_hit: [u32; GROUP] = std::array::from_fn(|at| {
            // A product that is transposed gets its y for its x.
            let least_y = if FOLDED {
                dot(way.column, bounds.least_row[at])
            } else {
                u32::MAX
            };
            let least_x = dot(way.row, bounds.least_column[at])
                .min(least_y)
                .max(window.first);
            let most_x = dot(way.row, bounds.most_column[at]).min(window.last);
            // Some x in the window must be at most the largest y.
            let has_room = least_x <= most_x.min(dot(way.column, bounds.most_row[at]));
            u32::from(has_room & (way.directions & bounds.shared_directions[at] == 0))
        });
        for at in (0..GROUP).step_by(4) {
            let kept = Kept::of(four(&may_hit, at));
            let indices = [0, 1, 2, 3].map(|lane| (group * GROUP + at) as u32 + lane);
            kept.store(indices, chosen, count);
            count += kept.count();
        }
    }
    count
}

/// Appends to `hits` the products of `way` with the chosen boxes that pass the tests of the window and of the
/// directions.
pub fn multiply<const ROWS: bool, const FOLDED: bool>(
    way: Way,
    window: Window,
    contents: &[Contents],
    chosen: &[u32],
    hits: &mut Hits,
) {
    let mut len = hits.len;
    for &index in chosen {
        let Contents {
            rows,
            columns,
            directions,
        } = &contents[index as usize];
        let mut xs = columns.map(|column| dot(way.row, column));
        let mut ys = rows.map(|row| dot(row, way.column));
        if FOLDED {
            for (x, y) in xs.iter_mut().zip(&mut ys) {
                (*x, *y) = ((*x).min(*y), (*x).max(*y));
            }
        }
        let is_hit: [u32; BOX] = std::array::from_fn(|at| {
            let is_within = (window.first <= xs[at]) & (xs[at] <= ys[at].min(window.last));
            u32::from(is_within & (way.directions & directions[at] == 0))
        });
        if !ROWS {
            for (x, of_z) in xs.iter_mut().zip(directions) {
                // A bit that both have makes the split a repeat. It is marked in its x, for `sift`.
                *x |= u32::from(way.repeats & of_z != 0) * REPEAT;
            }
        }
        for at in (0..BOX).step_by(4) {
            let kept = Kept::of(four(&is_hit, at));
            kept.store(four(&xs, at), &mut hits.xs, len);
            kept.store(four(&ys, at), &mut hits.ys, len);
            if ROWS {
                kept.store(four(rows, at), &mut hits.rows, len);
            }
            len += kept.count();
        }
    }
    hits.len = len;
}

/// Drops the hits whose y is above `max_y`, or whose x or y one of `primes` divides. Returns how many splits the others
/// stand for, and drops the repeats among them too.
pub fn sift<const ROWS: bool, const FOLDED: bool>(
    primes: &[Divisibility],
    max_y: u32,
    hits: &mut Hits,
) -> u32 {
    // Each hit has a 1 here as long as it has passed every test.
    let mut stays = [0; HITS];
    for (stays, &y) in stays.iter_mut().zip(&hits.ys[..hits.len]) {
        *stays = u32::from(y <= max_y);
    }
    for prime in primes {
        for ((stays, &x), &y) in stays.iter_mut().zip(&hits.xs[..hits.len]).zip(&hits.ys) {
            *stays &= u32::from(!(prime.divides(x & !REPEAT) | prime.divides(y)));
        }
    }
    let mut splits = 0;
    for ((stays, &x), &y) in stays.iter_mut().zip(&hits.xs[..hits.len]).zip(&hits.ys) {
        // A folded product with x = y counts twice, since the mirrors of its ways give it too.
        splits += *stays + (*stays & u32::from(FOLDED & (x & !REPEAT == y)));
        *stays &= u32::from(x & REPEAT == 0);
    }
    let mut len = 0;
    for at in (0..hits.len).step_by(4) {
        let kept = Kept::of(four(&stays, at));
        kept.store(four(&hits.xs, at), &mut hits.xs, len);
        kept.store(four(&hits.ys, at), &mut hits.ys, len);
        if ROWS {
            kept.store(four(&hits.rows, at), &mut hits.rows, len);
        }
        len += kept.count();
    }
    hits.len = len;
    splits
}

/// Overwrites the x of each hit with its bucket, and the y with its key. Returns the buckets and the keys.
#[inline(always)]
pub fn encode(layout: Layout, hits: &mut Hits) -> (&mut [u32], &[u32]) {
    let xs = &mut hits.xs[..hits.len];
    let ys = &mut hits.ys[..hits.len];
    for (x, y) in xs.iter_mut().zip(&mut *ys) {
        (*x, *y) = layout.encode(Candidate { x: *x, y: *y });
    }
    (xs, ys)
}

/// Puts the key of each hit into its bucket.
pub fn scatter(layout: Layout, hits: &mut Hits, buckets: &mut Buckets) {
    let (indices, keys) = encode(layout, hits);
    let Room { keys: all, ends } = buckets.make_room();
    // The first loop replaces the index of each bucket by the place for its key, and the second stores the keys. In
    // a single loop, the processor would hold back each load of an end until it knew where the keys before it go.
    for index in &mut *indices {
        let end = &mut ends[*index as usize];
        *index = *end;
        *end += 1;
    }
    for (&place, &key) in indices.iter().zip(keys) {
        all[place as usize] = key;
    }
}

/// Writes each key to its slot if that is empty, and notes in `owners` what was there before.
#[inline(always)]
fn occupy(round: HashRound, keys: &[u32], table: &mut [u32], owners: &mut [u32]) {
    for (&key, owner) in keys.iter().zip(owners) {
        let slot = &mut table[(key.wrapping_mul(round.factor) >> round.shift) as usize];
        *owner = *slot;
        *slot = select_unpredictable(*owner == 0, key, *owner);
    }
}

/// Runs one hash round over `keys`. It counts those that find their slot empty, and appends those that find another
/// key there to `waiting`.
pub fn claim(
    round: HashRound,
    keys: &[u32],
    table: &mut [u32],
    waiting: &mut Vec<u32>,
    census: &mut Census,
) {
    let mut owners = [0; HITS];
    // These get the keys that have claimed a slot, and the keys that must wait.
    let mut fresh = [0; HITS];
    let mut others = [0; HITS];
    let (whole, rest) = keys.split_at(keys.len() / 4 * 4);
    for keys in whole.chunks(HITS) {
        occupy(round, keys, table, &mut owners);
        let mut fresh_len = 0;
        let mut others_len = 0;
        for (&keys, owners) in keys
            .as_chunks::<4>()
            .0
            .iter()
            .zip(owners.as_chunks::<4>().0)
        {
            let is_fresh = Kept::of(owners.map(|owner| u32::from(owner == 0)));
            // This minimum is 0 if the slot was empty, or if it had an equal key.
            let waits = Kept::of(std::array::from_fn(|at| {
                owners[at].min(owners[at] ^ keys[at])
            }));
            is_fresh.store(keys, &mut fresh, fresh_len);
            waits.store(keys, &mut others, others_len);
            fresh_len += is_fresh.count();
            others_len += waits.count();
        }
        for &key in &fresh[..fresh_len] {
            census.count_product(round.layout.decode(round.bucket, key));
        }
        waiting.extend_from_slice(&others[..others_len]);
    }
    claim_few(round, rest, table, waiting, census);
}

/// Does what [`claim`] does, one key at a time. It serves the last few keys, which do not fill a vector.
pub fn claim_few(
    round: HashRound,
    keys: &[u32],
    table: &mut [u32],
    waiting: &mut Vec<u32>,
    census: &mut Census,
) {
    for &key in keys {
        let mut owners = [0];
        occupy(round, &[key], table, &mut owners);
        let [owner] = owners;
        if owner == 0 {
            census.count_product(round.layout.decode(round.bucket, key));
        } else if owner != key {
            waiting.push(key);
        }
    }
}

/// Multiplies one vector with many, and writes the w and the entry of those that are wanted to `met`. Each is one
/// number, with w less the least wanted w in its high half. Returns how many they are.
pub fn meet(meeting: Meeting, vectors: &[u32], entries: &[u32], met: &mut [u32]) -> usize {
    let [first_w, last_w] = meeting.ws;
    let [least, most] = meeting.entries;
    let mut len = 0;
    for (others, entries) in vectors
        .as_chunks::<4>()
        .0
        .iter()
        .zip(entries.as_chunks::<4>().0)
    {
        // A w below the first wraps round, so one comparison tests both ends.
        let offsets = others.map(|other| dot(meeting.vector, other).wrapping_sub(first_w));
        let is_wanted = |at: usize| {
            (offsets[at] <= last_w - first_w) & (least <= entries[at]) & (entries[at] <= most)
        };
        let kept = Kept::of(std::array::from_fn(|at| is_wanted(at).into()));
        let products = std::array::from_fn(|at| offsets[at] << 16 | entries[at]);
        kept.store(products, met, len);
        len += kept.count();
    }
    len
}
