//! Answers a [`Query`] by searching, whatever its family.
//!
//! The family's own search works a *round* at a time, and yields *runs*: consecutive rows of one position, which is an
//! x or a pair (z,w), with a share of its census. A [`Searcher`] passes the runs on and adds up the shares. It reports
//! the census of a position once, in the round that has the position's last run.

use super::query::{Listing, Query};
use super::runs::{Round, Run, SearchSpec, Source, Wanted};
use crate::{Census, Kernel, Position};

/// A search under way. Its memory is bounded, however many rows are to come.
pub struct Searcher {
    source: Box<dyn Source>,
    /// The census so far of the position that is begun and not finished, if there is one.
    unfinished: Option<Census>,
}

/// What a round finds.
#[non_exhaustive]
pub struct Found {
    /// The runs of the round, in the order of the table.
    pub runs: Vec<Run>,
    /// The census of each position that the round has finished, up to the query's `max_y`.
    pub finished: Vec<Census>,
}

impl Query {
    /// Starts the search of the whole span. It works only during calls of [`Searcher::next`].
    pub fn search(self, kernel: Kernel) -> Searcher {
        self.search_at(kernel, self.span.iter())
    }

    /// Starts a search of only `positions`, which must be in rising order.
    ///
    /// # Panics
    /// The search panics when it comes to a position that lies outside the span.
    pub fn search_at(
        self,
        kernel: Kernel,
        positions: impl Iterator<Item = Position> + Send + 'static,
    ) -> Searcher {
        let span = self.span;
        let rules = span.rules();
        let positions: Box<dyn Iterator<Item = _> + Send> =
            Box::new(positions.inspect(move |&at| assert!(span.holds(at))));
        let spec = SearchSpec {
            kernel,
            table: self.table,
            max_y: self.max_y.map(|y| y.min(rules.y_limit())),
            positions: positions.peekable(),
        };
        Searcher {
            source: rules.search(spec),
            unfinished: None,
        }
    }

    /// The census of the whole span up to `max_y`, whichever table the query names. Returns `None` if `wanted`
    /// returns false before the search is done.
    pub fn census(self, kernel: Kernel, wanted: Wanted) -> Option<Vec<Census>> {
        // Threads wait for each other at the end of a round, so rounds are as long as can be. With no limit on the
        // rows, `threads` does not shorten a round, and the whole pool works on it.
        let longest = Round {
            threads: 1,
            rows: u64::MAX,
        };
        let query = Self {
            table: Listing::Census,
            ..self
        };
        let mut search = query.search(kernel);
        let mut census = Vec::new();
        while search.upcoming().is_some() {
            let found = search.next(longest, wanted)?;
            census.extend(found.finished);
        }
        Some(census)
    }
}

impl Searcher {
    /// The position of the next run, or `None` if the search is over.
    pub fn upcoming(&mut self) -> Option<Position> {
        self.source.upcoming()
    }

    /// Searches one round on the current rayon pool. A search for the census holds no rows, so it makes its rounds
    /// many times as long as `round` asks.
    ///
    /// Returns `None` if `wanted` returns false before the round is done. The search must then be dropped.
    pub fn next(&mut self, round: Round, wanted: Wanted) -> Option<Found> {
        let runs = self.source.next(round, wanted)?;
        let mut finished = Vec::new();
        for run in &runs {
            let position = run.census.position();
            // A run of another position shows that the one before is finished.
            if let Some(census) = self
                .unfinished
                .take_if(|census| census.position() != position)
            {
                finished.push(census);
            }
            let census = self.unfinished.get_or_insert(Census::empty(position));
            census.absorb(&run.census);
        }
        // The last position of the round is finished too, unless the next round goes on with it.
        if let Some(census) = self.unfinished
            && self.source.upcoming() != Some(census.position())
        {
            finished.push(census);
            self.unfinished = None;
        }
        Some(Found { runs, finished })
    }
}
