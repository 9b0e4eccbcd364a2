//! Counts the candidates of one height that are non-atoms, without looking at any other height.
//!
//! In normal form, the height of `[[w,x],[y,z]] = [[a,b],[c,d]]·[[e,f],[g,h]]` is y = ce + dg. So the search first
//! lists the *ways* of y, which are the (c,d,e,g) that solve this equation. For each z it then completes every way to
//! whole products, marks their (w,x) in a table, and counts the marks that are candidates. `docs/general-method.md` has
//! the proof, under "One height by itself".
//!
//! A *candidate* is a matrix without a zero in which both entries of one diagonal exceed both of the other, and the
//! entries of each row and column are coprime. Exchanging rows, exchanging columns and transposing bring it into
//! *normal form*, where w ≤ z < x ≤ y. If it is a non-atom, it then has a split whose entries are all positive, with a
//! > c, b < d, e < f and g > h. Only such splits are tried.

use std::ops::Range;
use std::sync::Arc;

use num_integer::Integer;

/// Tables of the numbers up to some bound, which the searches of all heights up to that bound share.
pub struct Tables {
    /// Entry n has the divisors of n, in rising order.
    divisors: Vec<Vec<usize>>,
    /// `coprime[m][n]` tells whether m and n are coprime.
    coprime: Vec<Vec<bool>>,
}

impl Tables {
    /// Sieves both tables for the numbers up to `height`.
    pub fn up_to(height: u32) -> Self {
        let end = height as usize + 1;
        let mut divisors = vec![Vec::new(); end];
        let mut coprime = vec![vec![true; end]; end];
        for divisor in 1..end {
            let multiples = (divisor..end).step_by(divisor);
            // So far the list has only the proper divisors of this number.
            let is_prime = divisors[divisor] == [1];
            for multiple in multiples.clone() {
                divisors[multiple].push(divisor);
                if is_prime {
                    for other in multiples.clone() {
                        coprime[multiple][other] = false;
                    }
                }
            }
        }
        Self { divisors, coprime }
    }
}

/// A way of writing the height as ce + dg, in which c is coprime to d, and e to g.
#[derive(Clone, Copy)]
struct Way {
    c: usize,
    d: usize,
    e: usize,
    g: usize,
    /// The inverse of d modulo c.
    inverse: usize,
}

/// One height y with all its ways. Any number of threads can search it at once.
pub struct Height {
    y: usize,
    ways: Vec<Way>,
    tables: Arc<Tables>,
}

impl Height {
    pub fn new(height: u32, tables: Arc<Tables>) -> Self {
        let y = height as usize;
        let mut ways = Vec::new();
        // Neither d nor g is 1, since b < d and h < g. So their product is 4 at least.
        for dg in 4..y {
            let ce = y - dg;
            for &d in &tables.divisors[dg] {
                for &c in &tables.divisors[ce] {
                    let e = ce / c;
                    let g = dg / d;
                    if d > 1 && g > 1 && tables.coprime[c][d] && tables.coprime[e][g] {
                        let inverse = inverse(d, c);
                        ways.push(Way {
                            c,
                            d,
                            e,
                            g,
                            inverse,
                        });
                    }
                }
            }
        }
        Self { y, ways, tables }
    }

    /// Counts the non-atoms among the candidates, in any form, whose normal form has one of `zs`. Each z must be at
    /// least 1 and below the height.
    pub fn non_atoms(&self, zs: Range<u32>) -> u64 {
        let coprime = &self.tables.coprime;
        let mut non_atoms = 0;
        for z in zs.map(|z| z as usize).filter(|&z| coprime[self.y][z]) {
            let mut products = Products::new(z, self.y);
            for &way in &self.ways {
                products.mark_all(way);
            }
            non_atoms += products.count_candidates(coprime);
        }
        non_atoms
    }
}

/// The inverse of `number` modulo `modulus`. The two must be coprime.
fn inverse(number: usize, modulus: usize) -> usize {
    let modulus = modulus as i32;
    let coefficient = (number as i32).extended_gcd(&modulus).x;
    coefficient.rem_euclid(modulus) as usize
}

/// For one z and y, a table that marks which `[[w,x],[y,z]]` with w ≤ z < x ≤ y are products of two non-units.
struct Products {
    z: usize,
    y: usize,
    /// A row for each w from 0 to z, with an entry for each x from z + 1 to y.
    marks: Vec<bool>,
}

impl Products {
    fn new(z: usize, y: usize) -> Self {
        let marks = vec![false; (z + 1) * (y - z)];
        Self { z, y, marks }
    }

    /// Marks all products with this `way`. It goes through the right columns (f,h) of the right factor, which must have
    /// cf + dh = z, f > e and h < g.
    fn mark_all(&mut self, way: Way) {
        let Way { c, d, e, g, .. } = way;
        let z = self.z;
        // w = ae + bg is least for a = c + 1 and b = 1, and must not exceed z.
        let least_w = (c + 1) * e + g;
        if least_w > z {
            return;
        }
        // Start from the least positive h with dh ≡ z (mod c). The other solutions follow at equal steps.
        let mut h = match z * way.inverse % c {
            0 => c,
            residue => residue,
        };
        let mut f = z.saturating_sub(d * h) / c;
        while h < g && f > e {
            self.mark(way, f, h);
            h += c;
            f = f.saturating_sub(d);
        }
    }

    /// Marks all products with this `way` and this column (f,h). It goes through the top rows (a,b) of the left factor,
    /// which must have a > c and b < d. They give w = ae + bg and x = af + bh, so raising a by 1 adds e to w, and f to
    /// x.
    #[inline]
    fn mark(&mut self, Way { c, d, e, g, .. }: Way, f: usize, h: usize) {
        let Self { z, y, .. } = *self;
        for b in 1..d {
            let mut w = (c + 1) * e + b * g;
            let mut x = (c + 1) * f + b * h;
            if w > z || x > y {
                break;
            }
            if x <= z {
                // Skip the a for which x does not exceed z yet.
                let skipped = (z - x) / f + 1;
                w += skipped * e;
                x += skipped * f;
            }
            while w <= z && x <= y {
                self.marks[w * (y - z) + (x - z - 1)] = true;
                w += e;
                x += f;
            }
        }
    }

    /// Counts the candidates, in any form, whose normal form is marked. A mark counts only if w and z are both coprime
    /// to x and y. It then stands for 2 candidates, twice as many if w ≠ z, and twice as many again if x ≠ y.
    fn count_candidates(&self, coprime: &[Vec<bool>]) -> u64 {
        let Self { z, y, .. } = *self;
        let mut total = 0;
        for (w, row) in self.marks.chunks(y - z).enumerate().skip(1) {
            if !coprime[y][w] {
                continue;
            }
            // This runs over every x of the row. It has no branches, so that it becomes vector code.
            let coprime_to_x = coprime[w][z + 1..].iter().zip(&coprime[z][z + 1..]);
            let is_candidate = coprime_to_x.map(|(&to_w, &to_z)| to_w & to_z);
            let marked = row.iter().zip(is_candidate);
            let normal_forms: u32 = marked.map(|(&mark, fits)| u32::from(mark & fits)).sum();
            // The last mark of the row has x = y, and so stands for half as many as the others. It needs no test of
            // coprimality, since y is known to be coprime to w and to z.
            let with_x_equal_to_y = u32::from(row[y - z - 1]);
            let weight = if w == z { 2 } else { 4 };
            total += u64::from(weight * (2 * normal_forms - with_x_equal_to_y));
        }
        total
    }
}
