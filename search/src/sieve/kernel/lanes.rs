//! Distributes progressions over eight lanes, which a kernel steps through side by side.
//!
//! Progressions are taken eight at a time. If they are about equally long, each gets one lane. If one is much
//! longer than the others, most lanes would stand idle. Then each progression is taken by itself instead, and cut
//! into eighths. Either way every term is in exactly one lane.

use std::array::from_fn;

use super::batch::{BATCH, Batch};
use crate::sieve::progression::{GROUP, Progressions};

/// A vector of AVX2 holds this many keys. The portable kernel uses the same number.
pub const LANES: usize = 8;
/// Setting up the lanes for one progression costs about as much as this many steps.
const START_COST: u32 = 9;

/// Lane i has the terms `(u[i] + k·rise, v[i] − k·fall[i])` for k in `0..len[i]`, modulo 2³².
#[derive(Clone, Copy, Debug)]
pub struct Lanes {
    pub u: [u32; LANES],
    pub v: [u32; LANES],
    pub rise: u32,
    pub fall: [u32; LANES],
    pub len: [u32; LANES],
}

impl Lanes {
    /// One progression in each lane, from the index `first` on. A lane beyond the last progression has no terms.
    #[inline(always)]
    fn across(progressions: &Progressions, first: usize) -> Self {
        let eight = |numbers: &[u32; GROUP]| numbers.as_chunks::<LANES>().0[first / LANES];
        let Progressions {
            u,
            v,
            rise,
            fall,
            len,
            count,
            ..
        } = progressions;
        let len = eight(len);
        let remaining = (count - first) as i32;
        let len = from_fn(|i| if (i as i32) < remaining { len[i] } else { 0 });
        Self {
            u: eight(u),
            v: eight(v),
            rise: *rise,
            fall: eight(fall),
            len,
        }
    }

    /// The progression with this `index`, with an eighth of its terms in each lane. Keys that follow each other in
    /// the batch are then far apart, and seldom wait for the same word of a table.
    #[inline(always)]
    fn along(progressions: &Progressions, index: usize) -> Self {
        let Progressions {
            u,
            v,
            rise,
            fall,
            len,
            ..
        } = progressions;
        let u = u[index];
        let v = v[index];
        let fall = fall[index];
        let len = len[index];
        let steps = len.div_ceil(LANES as u32);
        Self {
            u: from_fn(|i| u + i as u32 * (steps * rise)),
            v: from_fn(|i| v.wrapping_sub(i as u32 * (steps * fall))),
            rise: *rise,
            fall: [fall; LANES],
            len: from_fn(|i| len.saturating_sub(i as u32 * steps).min(steps)),
        }
    }

    /// Has `append` take `steps` steps of the lanes. If the batch has no room for all of them, it takes as many as
    /// fit, calls `flush`, and goes on.
    #[inline(always)]
    fn append_all(
        mut self,
        mut steps: u32,
        batch: &mut Batch,
        flush: &mut dyn FnMut(&mut Batch),
        append: &impl Fn(&Lanes, u32, &mut Batch),
    ) {
        loop {
            // Each step appends at most one key for each lane.
            let room = ((BATCH - batch.len) / LANES) as u32;
            append(&self, steps.min(room), batch);
            if steps <= room {
                break;
            }
            flush(batch);
            self = self.after(room);
            steps -= room;
        }
    }

    /// The lanes with their first `steps` terms taken away.
    #[inline(always)]
    fn after(self, steps: u32) -> Self {
        Self {
            u: from_fn(|i| self.u[i].wrapping_add(steps * self.rise)),
            v: from_fn(|i| self.v[i].wrapping_sub(steps.wrapping_mul(self.fall[i]))),
            len: from_fn(|i| self.len[i].saturating_sub(steps)),
            ..self
        }
    }
}

/// Calls `append` with lanes that together hold every term of `progressions` once.
///
/// `append` gets the lanes, a number of steps to take, and a batch that has room for that many vectors. `flush`
/// must empty the batch.
#[inline(always)]
pub fn for_each_lanes(
    progressions: &Progressions,
    batch: &mut Batch,
    flush: &mut dyn FnMut(&mut Batch),
    append: impl Fn(&Lanes, u32, &mut Batch),
) {
    for first in (0..progressions.count.min(GROUP)).step_by(LANES) {
        let lanes = Lanes::across(progressions, first);
        // Compare the steps that the two arrangements take. Neighbours mostly have about the same length, and then
        // one progression to a lane wins. For speed, the cost of a start is selected by a multiplication.
        let longest = lanes.len.into_iter().fold(0, u32::max);
        let one_by_one = lanes
            .len
            .into_iter()
            .map(|len| len / LANES as u32 + START_COST * u32::from(len > 0))
            .sum();
        if longest > one_by_one {
            let indices = first..progressions.count.min(first + LANES);
            for index in indices.filter(|&index| progressions.len[index] > 0) {
                let steps = progressions.len[index].div_ceil(LANES as u32);
                Lanes::along(progressions, index).append_all(steps, batch, flush, &append);
            }
        } else if longest > 0 {
            lanes.append_all(longest, batch, flush, &append);
        }
    }
}
