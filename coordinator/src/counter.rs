//! Counts the factorizations beside the search, and holds the listed parts against that.

use std::collections::BTreeMap;
use std::sync::mpsc::Receiver;

use matoms_search::Span;
use matoms_store::count::{self, Miscount};
use matoms_store::folder::{Counted, Folder};
use matoms_store::{Error, Grid, Level, Result};
use rayon::ThreadPool;

use crate::hub::Hub;
use crate::store::keeper::Task;

/// The most stretches that are counted one by one, if that takes no more than this share of the search.
const CHECKPOINTS: u32 = 16;
const FOR_CHECKPOINTS: f64 = 0.02;
/// Below level `factorizations`, a count is left out if it takes both so many seconds and this share of the search.
const BRIEF: f64 = 1.0;
const SMALL: f64 = 0.05;
/// Narrowing stops at so many x. Once their machine is shut out, the next count finds any others.
const MISCOUNTS: usize = 1000;

/// Whether a run counts its factorizations, or else why not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Counting {
    Counted,
    /// The family has no count.
    Unknown,
    /// Audits are off.
    Unwanted,
    TooCostly,
}

/// In seconds of the core that [`count::cost`] goes by.
fn search_cost(level: Level, span: Span) -> f64 {
    let nanoseconds = match level {
        Level::Factorizations => 20.0,
        Level::NonAtoms => 10.0,
        Level::Counts => 1.8,
    };
    matoms_search::estimate::expected(span).factorizations * nanoseconds / 1e9
}

/// Cuts `span` at the ends of parts, into about so many stretches of equal work.
fn cut(grid: Grid, span: Span, count: u32) -> Vec<Span> {
    let (mut stretches, mut from) = (Vec::new(), span.from());
    let [low, high] = [span.from(), span.to()].map(|x| f64::from(x).powi(2));
    for step in 1..=count {
        // The work up to x grows about as x².
        let x = (low + (high - low) * f64::from(step) / f64::from(count)).sqrt().round() as u32;
        let stretch = grid.part_at(x).and_then(|part| span.clip(from, part.to()));
        from = stretch.map_or(from, |stretch| stretch.to() + 1);
        stretches.extend(stretch);
    }
    stretches
}

pub struct Counter {
    pub counting: Counting,
    /// From the start of the range, without a gap.
    pub stretches: Vec<Span>,
    actual: BTreeMap<Span, u64>,
}

impl Counter {
    /// Stretches that an earlier run has counted are only compared again.
    pub fn new(folder: &Folder, has_audits: bool) -> Result<Self> {
        let (manifest, grid) = (&folder.manifest, folder.manifest.grid());
        if !count::is_known(manifest.family()) {
            return Ok(Self { counting: Counting::Unknown, stretches: Vec::new(), actual: BTreeMap::new() });
        }
        let noted = Counted::read(&folder.root, manifest.range)?;
        let actual: BTreeMap<_, _> = noted.iter().map(|counted| (counted.range, counted.factorizations)).collect();
        let mut stretches: Vec<_> = actual.keys().copied().collect();
        let Some(rest) = manifest.range.clip(stretches.last().map_or(1, |last| last.to() + 1), u32::MAX) else {
            return Ok(Self { counting: Counting::Counted, stretches, actual });
        };

        let unlisted = manifest.range.clip(manifest.parts.last().map_or(1, |last| last.range.to() + 1), u32::MAX);
        let (search, once) = (unlisted.map_or(0.0, |span| search_cost(grid.level, span)), count::cost(rest));
        let counting = match grid.level {
            Level::Factorizations => Counting::Counted,
            _ if !has_audits => Counting::Unwanted,
            _ if once > BRIEF.max(SMALL * search) => Counting::TooCostly,
            _ => Counting::Counted,
        };
        if counting == Counting::Counted {
            let is_cheap = |cuts: &Vec<Span>| {
                cuts.iter().copied().map(count::cost).sum::<f64>() <= (1.1 * once).max(FOR_CHECKPOINTS * search)
            };
            let mut choices = (1..=CHECKPOINTS.ilog2()).rev().map(|halvings| cut(grid, rest, 1 << halvings));
            stretches.extend(choices.find(is_cheap).unwrap_or(vec![rest]));
        }
        Ok(Self { counting, stretches, actual })
    }

    /// `None` once the run stops.
    fn actual(&mut self, hub: &Hub, pool: &ThreadPool, stretch: Span) -> Option<u64> {
        let known = self.actual.get(&stretch).copied();
        let actual = known.or_else(|| pool.install(|| count::actual(stretch, &|_| !hub.stop.is_cancelled())))?;
        self.actual.insert(stretch, actual);
        Some(actual)
    }

    /// Each request is a stretch, and the folder with the parts that meet it.
    pub fn run(mut self, hub: &Hub, pool: &ThreadPool, requests: Receiver<(Span, Folder)>) -> Result<()> {
        let (mut next, mut noted) = (0, self.actual.len());
        loop {
            // The true number is ready by the time the search gets there.
            if let Some(&stretch) = self.stretches.get(next) {
                self.actual(hub, pool, stretch);
            }
            let Ok((stretch, folder)) = requests.recv() else { return Ok(()) };
            let Some(actual) = self.actual(hub, pool, stretch) else { return Ok(()) };
            next = self.stretches.partition_point(|other| *other <= stretch);
            let watch = |_| !hub.stop.is_cancelled();
            let (miscounts, unread) = match pool.install(|| count::compare(&folder, stretch, actual, MISCOUNTS, &watch))
            {
                Ok(None) => return Ok(()),
                Ok(Some(miscounts)) => (miscounts, None),
                Err(Error::Damaged { path, .. }) => {
                    let mut parts = folder.manifest.parts.iter();
                    (
                        Vec::new(),
                        parts.find(|part| folder.root.join(&part.files[0].path) == path).map(|part| part.range),
                    )
                }
                Err(error) => return Err(error),
            };
            let agrees = miscounts.is_empty() && unread.is_none();
            let note = (agrees && next > noted).then_some(Counted { range: stretch, factorizations: actual });
            noted = if agrees { noted.max(next) } else { noted };
            hub.order(Task::Counted(Outcome { note, miscounts, unread }));
        }
    }
}

/// Of one count.
pub struct Outcome {
    /// If it agrees for the first time.
    pub note: Option<Counted>,
    pub miscounts: Vec<Miscount>,
    /// A part whose census is damaged, or was replaced meanwhile.
    pub unread: Option<Span>,
}
