//! The factorizations of a window, packed into integers and sorted.

use rayon::prelude::*;

use super::hits::Hits;
use super::pairing::{Pairing, Share};
use super::ways::{Way, halves};
use super::window::Window;
use super::{Cancelled, Candidate, Census, Factorization, Pair};

/// A bin is meant for so many rows, unless that takes more than [`MOST_BINS`].
const BIN_ROWS: usize = 32;
const MOST_BINS: usize = 1 << 13;
/// A thread is worth waking to sort so many rows.
const LEAST_ROWS: usize = 1 << 14;

/// An integer that is ordered as the row that it stands for.
pub trait Packed: Copy + Ord + Default + Send + Sync {
    /// Whether it holds the factors.
    const HAS_FACTORS: bool;

    /// `of_z` gives the row of the way of z.
    fn pack(product: u64, of_w: Way, of_z: impl FnOnce() -> u32) -> Self;

    /// `x·2³² + y`.
    fn product(self) -> u64;

    fn candidate(self) -> Candidate {
        Candidate { x: (self.product() >> 32) as u32, y: self.product() as u32 }
    }
}

impl Packed for u64 {
    const HAS_FACTORS: bool = false;

    fn pack(product: u64, _: Way, _: impl FnOnce() -> u32) -> Self {
        product
    }

    fn product(self) -> u64 {
        self
    }
}

/// The product, and below it a, b, c and d in 16 bits each. They settle the right factor.
impl Packed for u128 {
    const HAS_FACTORS: bool = true;

    #[inline]
    fn pack(product: u64, of_w: Way, of_z: impl FnOnce() -> u32) -> Self {
        let rows = [of_w.row, of_z()];
        // A vector has its first entry below, so turning it puts that on top. And ad > bc exactly when a > c;
        // otherwise AJ·JB is the factorization, whose rows are turned back.
        let turn = 16 * u32::from(halves(rows[0])[0] > halves(rows[1])[0]);
        let [top, bottom] = rows.map(|row| u64::from(row.rotate_left(turn)));
        Self::from(product) << 64 | Self::from(top << 32 | bottom)
    }

    fn product(self) -> u64 {
        (self >> 64) as u64
    }
}

/// The four words of [`Row::factors`](crate::Row::factors). The right factor is A⁻¹ times the product; doubles hold
/// its numerators exactly, and rounding gives the quotients, which are whole.
#[inline(always)]
fn factors(pair: Pair, words: [u32; 4]) -> [u32; 4] {
    // With a packed row read as words, a loop becomes vector code, which it does not with shifts.
    let [bottom, top, y, x] =
        if cfg!(target_endian = "little") { words } else { [words[3], words[2], words[1], words[0]] };
    let real = |entry: u32| f64::from(entry as i32);
    let (a, b, c, d) = (real(top >> 16), real(top & 0xffff), real(bottom >> 16), real(bottom & 0xffff));
    let (w, x, y, z, inverse) = (real(pair.w()), real(x), real(y), real(pair.z()), 1.0 / (a * d - b * c));
    let entry = |numerator: f64| (numerator * inverse + (1_u64 << 52) as f64).to_bits() as u32;
    [top, bottom, entry(d * w - b * y) << 16 | entry(d * x - b * z), entry(a * y - c * w) << 16 | entry(a * z - c * x)]
}

pub fn unpack(pair: Pair, packed: u128) -> Factorization {
    let [a, b, c, d] = factors(pair, bytemuck::cast(packed)).map(|word| [(word >> 16) as u16, word as u16]);
    let Candidate { x, y } = packed.candidate();
    Factorization { x, y, left: [a[0], a[1], b[0], b[1]], right: [c[0], c[1], d[0], d[1]] }
}

matoms_simd::vectorized!(
    /// Fills in the words of the factors, by column.
    pub fn unpack_factors(pair: Pair, rows: &[u128], ab: &mut [u32], cd: &mut [u32], ef: &mut [u32], gh: &mut [u32]) {
        let (ab, cd, ef, gh) =
            (&mut ab[..rows.len()], &mut cd[..rows.len()], &mut ef[..rows.len()], &mut gh[..rows.len()]);
        for (at, &row) in bytemuck::cast_slice(rows).iter().enumerate() {
            [ab[at], cd[at], ef[at], gh[at]] = factors(pair, row);
        }
    }
);

/// Cuts a window into bins, in order and evenly in log x, which is about how the rows lie.
#[derive(Clone, Copy)]
struct Bins {
    base: u64,
    shift: u32,
    count: usize,
}

impl Bins {
    fn new(window: Window, rows: usize) -> Self {
        let [base, end] = [window.first, window.last + 1].map(|x| logarithm(u64::from(x) << 32));
        let most = (rows / BIN_ROWS).clamp(1, MOST_BINS) as u64;
        let shift = ((end - base) / most).ilog2() + 1;
        Self { base, shift, count: ((end - base) >> shift) as usize + 1 }
    }

    fn of(self, row: impl Packed) -> usize {
        ((logarithm(row.product()) - self.base) >> self.shift) as usize
    }
}

/// The bits of a positive float grow with it, and about as its logarithm.
fn logarithm(product: u64) -> u64 {
    (product as i64 as f64).to_bits()
}

/// One packed row for each factorization of `window`, in order, and their census.
pub fn sorted<P: Packed>(
    pairing: &Pairing,
    window: Window,
    wanted: &(impl Fn() -> bool + Sync),
) -> Result<(Vec<P>, Census), Cancelled> {
    let find = |share: Share| {
        let mut rows = Vec::with_capacity((window.rows + window.rows / 4) as usize / share.step);
        let take = |way, hits: &mut Hits| {
            let hits = hits.xs[..hits.len].iter().zip(&hits.ys).zip(&hits.tags);
            rows.extend(
                hits.map(|((&x, &y), &tag)| P::pack(u64::from(x) << 32 | u64::from(y), way, || pairing.of_z.row(tag))),
            );
        };
        match P::HAS_FACTORS {
            true => pairing.run::<true>(window, share, wanted, take)?,
            false => pairing.run::<false>(window, share, wanted, take)?,
        }
        Ok(rows)
    };
    let shares = pairing.shares(window, rayon::current_num_threads());
    let (mut rows, sizes) = distribute(window, shares.into_par_iter().map(find).collect::<Result<_, _>>()?);

    let least_bins = LEAST_ROWS * sizes.len() / (rows.len() + 1) + 1;
    let mut rest = &mut rows[..];
    let mut bins: Vec<_> = sizes.iter().filter_map(|&size| rest.split_off_mut(..size)).collect();
    let sort = |bins: &mut [&mut [P]]| {
        let mut census = wanted().then_some(Census::empty(pairing.pair)).ok_or(Cancelled)?;
        for bin in bins {
            bin.sort_unstable();
            tally(bin, &mut census);
        }
        Ok(census)
    };
    let censuses: Vec<_> = bins.par_chunks_mut(least_bins).map(sort).collect::<Result<_, _>>()?;
    let mut census = Census::empty(pairing.pair);
    censuses.iter().for_each(|share| census.absorb(share));
    Ok((rows, census))
}

/// Joins what the threads found, bin after bin. Also returns the size of each bin.
fn distribute<P: Packed>(window: Window, found: Vec<Vec<P>>) -> (Vec<P>, Vec<usize>) {
    let total = found.iter().map(Vec::len).sum();
    let bins = Bins::new(window, total);
    let count = |rows: &Vec<P>| {
        let mut sizes = vec![0; bins.count];
        rows.iter().for_each(|&row| sizes[bins.of(row)] += 1);
        sizes
    };
    let sizes: Vec<_> = found.par_iter().map(count).collect();

    let mut joined = vec![P::default(); total];
    let (mut rest, mut places) =
        (&mut joined[..], Vec::from_iter(found.iter().map(|_| Vec::with_capacity(bins.count))));
    for bin in 0..bins.count {
        for (places, sizes) in places.iter_mut().zip(&sizes) {
            places.push(rest.split_off_mut(..sizes[bin]).expect("the sizes add up").iter_mut());
        }
    }
    found.into_par_iter().zip(places).for_each(|(rows, mut places)| {
        rows.into_iter().for_each(|row| *places[bins.of(row)].next().expect("the row was counted") = row);
    });
    (joined, (0..bins.count).map(|bin| sizes.iter().map(|sizes| sizes[bin]).sum()).collect())
}

/// Counts sorted rows.
fn tally<P: Packed>(rows: &[P], census: &mut Census) {
    let (mut last, mut repeats) = (0, 0);
    for &row in rows {
        // A repeated product counts as y = 0, which adds to no sum, and saves a branch that cannot be foreseen.
        let is_repeat = std::mem::replace(&mut last, row.product()) == row.product();
        census.count_non_atom(std::hint::select_unpredictable(is_repeat, 0, row.product()).candidate());
        repeats += u64::from(is_repeat);
    }
    census.factorizations += rows.len() as u64;
    census.non_atoms -= repeats;
}
