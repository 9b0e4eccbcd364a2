//! The one door to the rows and the counts of any family.

use super::runs::{SearchSpec, Source};
use super::{Listing, Query, Round, Run, Wanted};
use crate::{Census, Kernel, Position};

/// A search under way. Its memory is bounded, however many rows are to come.
pub struct Searcher {
    source: Box<dyn Source>,
    /// What the position at hand has come to.
    open: Option<Census>,
}

/// What a round finds.
#[non_exhaustive]
pub struct Found {
    /// In the order of the table.
    pub runs: Vec<Run>,
    /// The census of each position that the round has finished, up to the query's `max_y`.
    pub finished: Vec<Census>,
}

impl Query {
    /// Starts the search. Nothing runs between two rounds.
    pub fn search(self, kernel: Kernel) -> Searcher {
        self.search_at(kernel, self.span.iter())
    }

    /// Searches only `positions`, which rise.
    ///
    /// # Panics
    /// On coming to one that lies outside the span.
    pub fn search_at(
        self,
        kernel: Kernel,
        positions: impl Iterator<Item = Position> + Send + 'static,
    ) -> Searcher {
        let (rules, span) = (self.span.rules(), self.span);
        let positions: Box<dyn Iterator<Item = _> + Send> =
            Box::new(positions.inspect(move |&at| assert!(span.holds(at))));
        let max_y = self.max_y.map(|y| y.min(rules.y_limit()));
        Searcher {
            source: rules.search(SearchSpec {
                kernel,
                table: self.table,
                max_y,
                positions: positions.peekable(),
            }),
            open: None,
        }
    }

    /// The whole census in rounds as long as can be, so that threads hardly wait for each other; `None` once it is not wanted.
    pub fn census(self, kernel: Kernel, wanted: Wanted) -> Option<Vec<Census>> {
        let all = Round {
            threads: 1,
            rows: u64::MAX,
        };
        let (mut search, mut census) = (
            Self {
                table: Listing::Census,
                ..self
            }
            .search(kernel),
            Vec::new(),
        );
        while search.upcoming().is_some() {
            census.extend(search.next(all, wanted)?.finished);
        }
        Some(census)
    }
}

impl Searcher {
    /// The position of the next run, unless the search is over.
    pub fn upcoming(&mut self) -> Option<Position> {
        self.source.upcoming()
    }

    /// Searches one round on the current rayon pool. `None` means that `wanted` said no, and the search must then be
    /// dropped. The census holds no rows, so its rounds are many times as long.
    pub fn next(&mut self, round: Round, wanted: Wanted) -> Option<Found> {
        let (runs, mut finished) = (self.source.next(round, wanted)?, Vec::new());
        for Run { census, .. } in &runs {
            finished.extend(
                self.open
                    .take_if(|open| open.position() != census.position()),
            );
            self.open
                .get_or_insert(Census::empty(census.position()))
                .absorb(census);
        }
        finished.extend(
            self.open
                .take_if(|open| Some(open.position()) != self.source.upcoming()),
        );
        Some(Found { runs, finished })
    }
}
