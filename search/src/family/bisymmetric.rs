//! The coprime bisymmetric matrices `[x,y]`. A position is x, and a key is y.

use std::iter::Peekable;
use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use super::{About, Definition, Detail, Family, Place, Round, Rows, Run, Runs, Wanted, Words, aligned};
use crate::estimate::{self, Expected};
use crate::{Census, Columns, Factorization, MAX_X, NonAtoms, Sieve, SortedRows, Span, Task, known, reference};

pub struct Bisymmetric;

const ABOUT: About = About {
    name: "bisymmetric",
    format_version: 1,
    positions: 1..=MAX_X,
    axes: &["x"],
    limit: MAX_X,
    factorizations: &["x", "y", "a", "b", "c", "d"],
    non_atoms: &["x", "y"],
    census: &["x", "factorizations", "non_atoms", "atoms", "largest_y", "residue"],
    words: Words {
        axis: "minimum entry",
        positions: "x",
        matrix: "coprime bisymmetric matrix",
        atoms: "up to y = 1 + x²/4, and every coprime y above",
        reference: "the divisor table",
    },
};

impl Definition for Bisymmetric {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn place(&self, x: u32) -> Place {
        Place { family: Family::Bisymmetric, major: x, minor: None }
    }

    fn extent(&self, x: u32) -> RangeInclusive<u32> {
        x..=x
    }

    fn block_at(&self, x: u32, has_rows: bool) -> RangeInclusive<u32> {
        let exponent = match x.ilog2() {
            // About half a million rows, until a single x has more.
            octave if has_rows => 16_u32.saturating_sub(octave).min(8),
            // From a few hundredths of a second of one core up to several seconds.
            octave @ ..=16 => (21 - octave).min(8),
            octave => 25_u32.saturating_sub(octave).min(5),
        };
        aligned(x, exponent)
    }

    fn part_at(&self, x: u32, has_rows: bool) -> RangeInclusive<u32> {
        let exponent = match x.ilog2() {
            _ if !has_rows => 12,
            ..=9 => 10,
            // Files grow to about a gigabyte, until a single x has more.
            octave => 22_u32.saturating_sub(octave).min(8),
        };
        aligned(x, exponent)
    }

    fn cost(&self, span: Span) -> f64 {
        estimate::sieve_cost(span)
    }

    fn expected(&self, span: Span) -> Expected {
        estimate::sieve_rows(span)
    }

    /// A prime has the most, about 0.16·x·ln²x, and this is 0.48·x·ln²x.
    fn row_limit(&self, span: Span) -> u64 {
        let per_x = u64::from(span.to()) * u64::from(span.to().ilog2() + 1).pow(2) / 4;
        u64::from(span.width()) * per_x
    }

    fn memory(&self, _: Span) -> u64 {
        0
    }

    fn search(&self, sieve: Sieve, span: Span, detail: Detail) -> Box<dyn Runs> {
        Box::new(Windows { sieve, detail, tasks: Task::for_sorting(span).peekable() })
    }

    fn census(&self, sieve: Sieve, span: Span, wanted: Wanted) -> Option<Vec<Census>> {
        sieve.census_while(span, wanted)
    }

    fn knows_answers(&self, sieve: Sieve) -> bool {
        [known::reproduces_table_1, known::reproduces_table_2, known::reproduces_census].iter().all(|test| test(sieve))
    }

    fn reference_census(&self, x: u32) -> Census {
        reference::census(x)
    }

    fn matrix(&self, x: u32, y: u64) -> String {
        format!("[{x},{y}]")
    }

    fn factors(&self, Factorization { a, b, c, d, .. }: &Factorization) -> String {
        format!("[{a},{b}]·[{c},{d}]")
    }
}

struct Windows<Tasks: Iterator> {
    sieve: Sieve,
    detail: Detail,
    tasks: Peekable<Tasks>,
}

impl<Tasks: Iterator<Item = Task> + Send> Runs for Windows<Tasks> {
    fn upcoming(&mut self) -> Option<u32> {
        self.tasks.peek().map(Task::x)
    }

    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        let (sieve, detail, mut tasks, mut expected) = (self.sieve, self.detail, Vec::new(), 0);
        while let Some(task) = self.tasks.next_if(|_| tasks.len() < round.threads || expected < round.rows) {
            expected += task.expected_rows();
            tasks.push(task);
        }
        tasks.par_iter().with_max_len(1).map(|task| wanted().then(|| Run::of(sieve, task, detail))).collect()
    }
}

impl Run {
    /// Searches one task of the sieve.
    pub fn of(sieve: Sieve, task: &Task, detail: Detail) -> Self {
        match detail {
            Detail::Factorizations => {
                let rows = sieve.sorted_rows(task);
                Self { census: *rows.census(), rows: Box::new(rows) }
            }
            Detail::NonAtoms => {
                let rows = sieve.non_atoms(task);
                Self { census: *rows.census(), rows: Box::new(rows) }
            }
        }
    }
}

impl Rows for SortedRows {
    fn count(&self) -> usize {
        self.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        self.unpack(rows, columns);
    }
}

impl Rows for NonAtoms {
    fn count(&self) -> usize {
        self.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        self.unpack(rows, columns);
    }
}
