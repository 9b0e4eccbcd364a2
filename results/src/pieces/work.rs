//! A model of how the time that a table takes is spread over its range.
//!
//! The constants and exponents are fitted to timings. They only decide where a range is cut into pieces, so a poor fit
//! makes the pieces unequal, and never changes a row.
//!
//! A *cell* is a narrow stretch of the range, which is estimated as a whole. A request's *subject* is the table that it
//! asks for. The range is one of x or z, except in the tables by height and by determinant, where it is one of those.

use matoms_search::{Bounds, Family, Listing, estimate};

use crate::table::{Request, Subject};

/// The primes by which the share of coprime numbers is estimated. Larger primes change the work of a number by a few
/// percent at most.
const SMALL_PRIMES: [u32; 11] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31];
/// The work of one x is an integral over the gap y − x, which is approximated in this many steps.
const INTEGRATION_STEPS: u32 = 24;

/// The bound on y that the user asked for. The query of the table `heights` has a bound too, but that only serves to
/// read a folder, and so it does not count.
pub fn max_y(request: &Request) -> Option<u64> {
    match request.subject {
        Subject::Heights => None,
        _ => request.query?.max_y,
    }
}

/// What the model needs to know of a request.
pub struct Model {
    subject: Subject,
    family: Family,
    max_y: Option<f64>,
}

/// The nanoseconds that a bisymmetric table spends on each thing that it deals with: on each progression, split,
/// non-atom and atom.
#[derive(Default)]
struct UnitCosts {
    /// The cost of starting one arithmetic progression. The search finds the y of one x as the terms of such
    /// progressions. It starts about x of them, however few rows it has.
    progression: f64,
    split: f64,
    /// A further cost of each split, which is multiplied by the number of splits that its matrix is expected to have.
    /// It stands for comparing the splits of a matrix with each other.
    crowding: f64,
    non_atom: f64,
    atom: f64,
}

impl UnitCosts {
    fn of(subject: Subject) -> Self {
        let free = Self::default();
        match subject {
            Subject::Of(Listing::Census) => Self {
                progression: 2.6,
                split: 1.5,
                ..free
            },
            Subject::Of(Listing::NonAtoms) => Self {
                progression: 4.0,
                split: 2.0,
                non_atom: 22.0,
                ..free
            },
            Subject::Of(Listing::Atoms) => Self {
                progression: 4.0,
                split: 2.0,
                non_atom: 8.0,
                atom: 18.0,
                ..free
            },
            Subject::Of(Listing::Factorizations) => Self {
                progression: 4.5,
                split: 77.0,
                ..free
            },
            Subject::Invariants => Self {
                progression: 11.0,
                split: 150.0,
                crowding: 10.0,
                ..free
            },
            // This is the table `lengths`. The tables by height and by determinant never ask for these costs.
            _ => Self {
                progression: 12.0,
                split: 100.0,
                crowding: 22.0,
                ..free
            },
        }
    }
}

impl Model {
    pub fn of(request: &Request) -> Self {
        Self {
            subject: request.subject,
            family: request.family,
            max_y: max_y(request).map(|y| y as f64),
        }
    }

    /// Estimates the work of `cell`, in a unit that is the same for all cells of one request. The cell lies below the
    /// bound on y, and is so narrow that its middle stands for all of it.
    pub fn work(&self, cell: Bounds) -> f64 {
        let width = f64::from(cell.to - cell.from + 1);
        let middle = f64::from(cell.from).midpoint(cell.to.into());
        let share = coprime_share(cell);
        // The first three are fitted power laws without a unit. They say how the work of one height or determinant
        // grows with its size, and for a height how it falls with small prime factors.
        let work_per_number = match (self.subject, self.family) {
            (Subject::Heights, Family::Bisymmetric) => middle.powf(1.03) * (share + 0.3),
            (Subject::Heights, Family::General) => middle.powf(3.05) * share.powf(1.75),
            (Subject::Determinants | Subject::Candidates, _) => middle.powf(1.2),
            (_, Family::Bisymmetric) => self.work_of_x(middle, share),
            (_, Family::General) => {
                // The general tables start from the search's own estimate for a run over the cell.
                let span = self.family.range(cell.from, cell.to);
                let whole = estimate::cost(span.expect("the request has that range"));
                whole / width * self.correction_for_z(middle)
            }
        };
        width * work_per_number
    }

    /// The nanoseconds that one bisymmetric `x` takes, if this `coprime_share` of all y is coprime to it.
    fn work_of_x(&self, x: f64, coprime_share: f64) -> f64 {
        let costs = UnitCosts::of(self.subject);
        // No non-atom has a y above about x²/4, so the search goes no further.
        let largest_searched_gap = (x * x / 4.0 - x).max(0.0);
        let largest_asked_gap = match self.max_y {
            Some(max_y) => max_y - x,
            None => largest_searched_gap,
        };
        // Every matrix is first charged as an atom, and the loop corrects that for the non-atoms.
        let mut time = largest_asked_gap * costs.atom;
        // The steps are equal on a logarithmic scale, so the step around `gap` holds `gap * step` matrices.
        let step =
            largest_asked_gap.min(largest_searched_gap).ln_1p() / f64::from(INTEGRATION_STEPS);
        for index in 0..INTEGRATION_STEPS {
            let gap = (step * (f64::from(index) + 0.5)).exp();
            let splits = splits_per_matrix(x, gap);
            // This is 1 − exp(−1.6·splits), the fitted chance that a matrix has any split.
            let share_of_non_atoms = -(-1.6 * splits).exp_m1();
            let time_per_matrix = splits * (costs.split + splits * costs.crowding)
                + share_of_non_atoms * (costs.non_atom - costs.atom);
            time += time_per_matrix * gap * step;
        }
        // The matrices were counted as if every y were coprime to x, which a fitted power of the share corrects. The
        // result is 1 at least, so that no x is free.
        (x * costs.progression + coprime_share.powf(1.15) * time).max(1.0)
    }

    /// The factor by which the work of this table at one general `z` differs from the estimate for a run. Only its
    /// variation with z matters.
    fn correction_for_z(&self, z: f64) -> f64 {
        let Some(max_y) = self.max_y else {
            // Before the search of a pair (z,w) forms any product, it lists the solutions of z = cf + dh and w = ae +
            // bg. The census spends so little on each split that this preparation matters for a small z: by the fit, it
            // doubles the work at z = 100.
            return match self.subject {
                Subject::Of(Listing::Census) => 1.0 + 100.0 / z,
                _ => 1.0,
            };
        };
        let ratio = z / max_y;
        // The work falls as z nears the bound on y, for most tables to almost nothing. The curve is only a shape that
        // fits: `early` says how sharply it drops around a quarter of the bound, and `late` how fast it falls near the
        // bound. The 1.02 keeps it above 0 there.
        let falling =
            |early: f64, late: f64| (1.02 - ratio).powf(late) / (1.0 + (4.0 * ratio).powf(early));
        // If no splits are listed and the bound on y is at most 3z, the search uses another method, with other costs.
        let is_low = max_y <= 3.0 * z;
        match self.subject {
            Subject::Of(Listing::Census) if is_low => 2.5 * falling(3.3, 1.1),
            Subject::Of(Listing::NonAtoms | Listing::Atoms) if is_low => 1.4 * falling(3.3, 0.95),
            Subject::Of(Listing::Census | Listing::NonAtoms | Listing::Atoms) => falling(3.3, 1.1),
            Subject::Of(Listing::Factorizations) => falling(2.55, 0.38),
            _ => falling(2.5, 0.05),
        }
    }
}

/// The average number of splits of a matrix `[x, x + gap]`, for a prime x.
///
/// A split has y − x = uv and x + y = st with u < s and v < t. So each divisor u of the gap needs a divisor s of the
/// sum between u and u·(x + y)/(y − x), and that stretch must be wide enough to hold a number. The formula is a fit of
/// that shape: the number of usable divisors of the gap, times the logarithmic width of the stretch. Its 1.26 and 0.112
/// are fitted.
fn splits_per_matrix(x: f64, gap: f64) -> f64 {
    let divisors = 1.26 - (1.0 / gap + 4.0 * gap / (x * x)).ln();
    0.112 * divisors.max(0.0) * (2.0 * x / gap).ln_1p()
}

/// The approximate share of all numbers that are coprime to a number n of `cell`, which is φ(n)/n. In a cell of several
/// numbers the primes average out, so it gets the mean.
fn coprime_share(cell: Bounds) -> f64 {
    /// The mean of φ(n)/n is 6/π².
    const MEAN: f64 = 0.608;
    if cell.from != cell.to {
        return MEAN;
    }
    SMALL_PRIMES
        .into_iter()
        .filter(|&prime| cell.from.is_multiple_of(prime))
        .map(|prime| 1.0 - 1.0 / f64::from(prime))
        .product()
}
