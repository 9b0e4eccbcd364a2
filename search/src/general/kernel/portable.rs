//! The kernel in plain Rust. Where a test goes either way, it writes first and counts afterwards.

use std::hint::select_unpredictable;

use super::{Bounds, Buckets, Census, Contents, Divisibility, Hits, Layout, Meeting, Round, Way, Window};
use crate::general::Candidate;
use crate::general::boxes::{BOX, GROUP};
use crate::general::buckets::Room;
use crate::general::hits::HITS;
use crate::general::ways::dot;

pub fn choose<const FOLDED: bool>(way: Way, window: Window, bounds: &[Bounds], chosen: &mut [u32]) -> usize {
    let mut count = 0;
    for (group, bounds) in bounds.iter().enumerate() {
        let may_hit: [bool; GROUP] = std::array::from_fn(|at| {
            let least_y = if FOLDED { dot(way.column, bounds.least_row[at]) } else { u32::MAX };
            let least_x = dot(way.row, bounds.least_column[at]).min(least_y).max(window.first);
            let most_x = dot(way.row, bounds.most_column[at]).min(window.last);
            (least_x <= most_x.min(dot(way.column, bounds.most_row[at])))
                & (way.directions & bounds.shared_directions[at] == 0)
        });
        for (at, may_hit) in may_hit.into_iter().enumerate() {
            chosen[count] = (group * GROUP + at) as u32;
            count += usize::from(may_hit);
        }
    }
    count
}

pub fn multiply<const ROWS: bool, const FOLDED: bool>(
    way: Way,
    window: Window,
    contents: &[Contents],
    chosen: &[u32],
    hits: &mut Hits,
) {
    let mut len = hits.len;
    for &index in chosen {
        let Contents { rows, columns, directions } = &contents[index as usize];
        let (mut xs, mut ys) = (columns.map(|column| dot(way.row, column)), rows.map(|row| dot(row, way.column)));
        if FOLDED {
            xs.iter_mut().zip(&mut ys).for_each(|(x, y)| (*x, *y) = ((*x).min(*y), (*x).max(*y)));
        }
        let is_hit: [bool; BOX] = std::array::from_fn(|at| {
            (window.first <= xs[at]) & (xs[at] <= ys[at].min(window.last)) & (way.directions & directions[at] == 0)
        });
        for at in 0..BOX {
            (hits.xs[len], hits.ys[len]) = (xs[at], ys[at]);
            if ROWS {
                hits.rows[len] = rows[at];
            }
            len += usize::from(is_hit[at]);
        }
    }
    hits.len = len;
}

pub fn sift<const ROWS: bool>(primes: &[Divisibility], max_y: u32, hits: &mut Hits) {
    let mut stays = [false; HITS];
    stays.iter_mut().zip(&hits.ys[..hits.len]).for_each(|(stays, &y)| *stays = y <= max_y);
    for prime in primes {
        for ((stays, &x), &y) in stays.iter_mut().zip(&hits.xs[..hits.len]).zip(&hits.ys) {
            *stays &= !(prime.divides(x) | prime.divides(y));
        }
    }
    let mut len = 0;
    for (at, &stays) in stays[..hits.len].iter().enumerate() {
        (hits.xs[len], hits.ys[len]) = (hits.xs[at], hits.ys[at]);
        if ROWS {
            hits.rows[len] = hits.rows[at];
        }
        len += usize::from(stays);
    }
    hits.len = len;
}

/// Turns each x into a bucket and each y into a key.
#[inline(always)]
pub fn encode(layout: Layout, hits: &mut Hits) -> (&mut [u32], &[u32]) {
    let (xs, ys) = (&mut hits.xs[..hits.len], &mut hits.ys[..hits.len]);
    xs.iter_mut().zip(&mut *ys).for_each(|(x, y)| (*x, *y) = layout.encode(Candidate { x: *x, y: *y }));
    (xs, ys)
}

pub fn scatter(layout: Layout, hits: &mut Hits, buckets: &mut Buckets) {
    let (indices, keys) = encode(layout, hits);
    let Room { keys: all, ends } = buckets.make_room();
    // In a single loop, the processor would hold each load of an end until it knew where the keys before it go.
    for place in &mut *indices {
        let end = &mut ends[*place as usize];
        (*place, *end) = (*end, *end + 1);
    }
    indices.iter().zip(keys).for_each(|(&place, &key)| all[place as usize] = key);
}

/// Writes each key to its slot if that is empty, and notes in `owners` what was there before.
#[inline(always)]
pub fn occupy(round: Round, keys: &[u32], table: &mut [u32], owners: &mut [u32]) {
    for (&key, owner) in keys.iter().zip(owners) {
        let slot = &mut table[(key.wrapping_mul(round.factor) >> round.shift) as usize];
        *owner = *slot;
        *slot = select_unpredictable(*owner == 0, key, *owner);
    }
}

pub fn claim(round: Round, keys: &[u32], table: &mut [u32], waiting: &mut Vec<u32>, census: &mut Census) {
    let (mut owners, mut fresh, mut others) = ([0; HITS], [0; HITS], [0; HITS]);
    for keys in keys.chunks(HITS) {
        occupy(round, keys, table, &mut owners);
        let (mut fresh_len, mut others_len) = (0, 0);
        for (&key, &owner) in keys.iter().zip(&owners) {
            (fresh[fresh_len], others[others_len]) = (key, key);
            fresh_len += usize::from(owner == 0);
            others_len += usize::from((owner != 0) & (owner != key));
        }
        fresh[..fresh_len].iter().for_each(|&key| census.count_non_atom(round.layout.decode(round.bucket, key)));
        waiting.extend_from_slice(&others[..others_len]);
    }
}

/// [`claim`] without its buffers, for the keys that do not fill a vector.
#[cfg(target_arch = "x86_64")]
pub fn claim_few(round: Round, keys: &[u32], table: &mut [u32], waiting: &mut Vec<u32>, census: &mut Census) {
    for &key in keys {
        let mut owner = [0];
        occupy(round, &[key], table, &mut owner);
        match owner {
            [0] => census.count_non_atom(round.layout.decode(round.bucket, key)),
            [owner] => waiting.extend((owner != key).then_some(key)),
        }
    }
}

pub fn meet(
    Meeting { vector, ws, entries: [least, most] }: Meeting,
    vectors: &[u32],
    entries: &[u32],
    met: &mut [u32],
) -> usize {
    let mut len = 0;
    for (&other, &entry) in vectors.iter().zip(entries) {
        let place = dot(vector, other).wrapping_sub(ws[0]);
        met[len] = place << 16 | entry;
        len += usize::from((place <= ws[1] - ws[0]) & (least <= entry) & (entry <= most));
    }
    len
}
