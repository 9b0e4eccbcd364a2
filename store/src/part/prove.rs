//! Finds the splits of a folder that does not store them, checks each, and holds the folder to them.

use std::io;

use matoms_search::{Census, Columns, Kernel, Span};

use crate::block::proving_search::{ONE_WINDOW, ProvingSearch};
use crate::folder::PartReader;
use crate::{Error, Fault, Level, Result};

/// What the proof has found and not yet compared.
struct Found {
    search: ProvingSearch,
    non_atoms: Columns,
    /// So many of those are compared already.
    compared: usize,
    census: Vec<Census>,
}

impl Found {
    /// Returns whether the search has gone on.
    fn advance(&mut self) -> Result<bool, Fault> {
        if self.search.upcoming().is_none() {
            return Ok(false);
        }
        let checked = self
            .search
            .next(ONE_WINDOW, &|| true)?
            .expect("it is always wanted");
        self.non_atoms.clear();
        self.compared = 0;
        for run in checked.runs {
            run.rows.unpack(0..run.rows.count(), &mut self.non_atoms);
        }
        self.census.extend(checked.finished);
        Ok(true)
    }

    /// Whether the next non-atoms have these keys.
    fn go_on_with(&mut self, mut keys: &[u64]) -> Result<bool, Fault> {
        while !keys.is_empty() {
            let rest = &self.non_atoms.y[self.compared..];
            let len = rest.len().min(keys.len());
            if rest[..len] != keys[..len] {
                return Ok(false);
            }
            self.compared += len;
            keys = &keys[len..];
            if len == 0 && !self.advance()? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Whether `files` have, for `span`, the census and any non-atoms that its factorizations give. If they store
/// non-atoms, `span` is a block. It runs on one thread.
pub fn prove(files: &PartReader, span: Span) -> Result<()> {
    if span.minima().is_none() {
        // Only the bisymmetric search shows its splits to the checks. For another family, the plain method finds them.
        return span.iter().try_for_each(|position| files.recheck(position));
    }
    let search = ProvingSearch::new(Kernel::detect(), files.level(), span);
    let mut found = Found {
        search,
        non_atoms: Columns::default(),
        compared: 0,
        census: Vec::new(),
    };
    let own = |fault| {
        let cause = io::Error::other(format!(
            "this machine's own search is wrong ({fault}); test it"
        ));
        Error::Io {
            action: "prove",
            path: files.path.clone(),
            cause,
        }
    };
    // Stored splits have been checked as they were read, so only non-atoms are compared.
    let mut are_equal = Ok(true);
    for group in files
        .groups(span)
        .filter(|_| files.level() == Level::NonAtoms)
    {
        let compare = |stored: &Columns| {
            if are_equal == Ok(true) {
                are_equal = found.go_on_with(&stored.y);
            }
            Ok::<_, Fault>(())
        };
        group?
            .decode(compare)
            .map_err(|fault| fault.at(&files.path))?;
    }
    let are_equal = are_equal.map_err(own)?;
    while found.advance().map_err(own)? {}

    // The checks of a block tie `atoms`, and the x and the number of stored rows, to the rest of the census.
    let stated = files.census(span);
    if found.census.len() != stated.len() {
        return Err(own(Fault::Malformed("the census does not cover the block")));
    }
    let mut both = stated.iter().zip(found.census);
    match both.find(|(stated, counted)| {
        **stated
            != Census {
                atoms: stated.atoms,
                ..*counted
            }
    }) {
        Some((stated, _)) => Err(Fault::census(stated.position()).at(&files.census_path)),
        None if are_equal => Ok(()),
        None => Err(
            Fault::Malformed("its non-atoms are not those that were found again").at(&files.path),
        ),
    }
}
