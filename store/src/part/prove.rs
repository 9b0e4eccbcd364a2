//! Proves a stretch of a folder that does not store its splits.
//!
//! A [`ProvingSearch`] finds the splits again and checks each. The folder must then have the census, and any non-atoms,
//! that those splits give. If the search fails its own checks, this machine is at fault, and the folder is not blamed.

use std::io;

use matoms_search::{Census, Columns, Kernel, Span};

use crate::block::proving_search::{ONE_WINDOW, ProvingSearch};
use crate::folder::PartReader;
use crate::{Error, Fault, Level, Result};

/// Checks that `files` have, for `span`, the census and any non-atoms that its factorizations give. If they store
/// non-atoms, `span` is a block. It runs on one thread.
///
/// Stored splits are not read, and of stored non-atoms only y is compared. So the caller must also run
/// [`PartReader::check`] on the block. In the general family only the census is computed again and compared.
pub fn prove(files: &PartReader, span: Span) -> Result<()> {
    if span.minima().is_none() {
        // Only the bisymmetric search shows its splits to the checks. For another family, the plain method finds them.
        return span.iter().try_for_each(|position| files.recheck(position));
    }
    let mut proof = Proof::new(files.level(), span);
    let has_its_non_atoms = match files.level() {
        Level::NonAtoms => compare_non_atoms(files, span, &mut proof)?,
        // Neither level has a table of non-atoms.
        Level::Counts | Level::Factorizations => true,
    };
    let recounted = proof.finish().map_err(|fault| own_fault(files, fault))?;

    let stated = files.census(span);
    if recounted.len() != stated.len() {
        return Err(own_fault(
            files,
            Fault::Malformed("the census does not cover the block"),
        ));
    }
    for (&stated, recounted) in stated.iter().zip(recounted) {
        // Splits do not show the number of atoms. `PartReader::check` makes sure that it fits the rest of the census,
        // and that each x has as many stored rows as its census says.
        if stated
            != (Census {
                atoms: stated.atoms,
                ..recounted
            })
        {
            return Err(Fault::census(stated.position()).at(&files.census_path));
        }
    }
    if !has_its_non_atoms {
        return Err(
            Fault::Malformed("its non-atoms are not those that were found again").at(&files.path),
        );
    }
    Ok(())
}

/// Whether the non-atoms that `files` store for `span` are the first that `proof` finds. The caller compares the
/// census, which shows that they are as many.
fn compare_non_atoms(files: &PartReader, span: Span, proof: &mut Proof) -> Result<bool> {
    // After a difference the file is still read to its end, since damage to it is the better explanation.
    let mut are_equal = Ok(true);
    for group in files.groups(span) {
        let compare = |stored: &Columns| {
            if are_equal == Ok(true) {
                are_equal = proof.continues_with(&stored.y);
            }
            Ok::<_, Fault>(())
        };
        group?
            .decode(compare)
            .map_err(|fault| fault.at(&files.path))?;
    }
    are_equal.map_err(|fault| own_fault(files, fault))
}

/// The error for a fault of this machine's search.
fn own_fault(files: &PartReader, fault: Fault) -> Error {
    Error::Io {
        action: "prove",
        path: files.path.clone(),
        cause: io::Error::other(format!(
            "this machine's own search is wrong ({fault}); test it"
        )),
    }
}

/// A proving search that goes on as its non-atoms are needed. It advances by one *window*, a range of y for one x.
struct Proof {
    search: ProvingSearch,
    /// The non-atoms of the latest window.
    non_atoms: Columns,
    /// How many of `non_atoms` have been compared with stored ones.
    compared: usize,
    /// The census of each x that is finished.
    census: Vec<Census>,
}

impl Proof {
    fn new(level: Level, span: Span) -> Self {
        Self {
            search: ProvingSearch::new(Kernel::detect(), level, span),
            non_atoms: Columns::default(),
            compared: 0,
            census: Vec::new(),
        }
    }

    /// Searches one more window. Returns `false` if there is none left.
    fn advance(&mut self) -> Result<bool, Fault> {
        if self.search.upcoming().is_none() {
            return Ok(false);
        }
        // Nothing abandons this search, so the answer to whether it is still wanted is always yes.
        let found = self
            .search
            .next(ONE_WINDOW, &|| true)?
            .expect("it is always wanted");
        self.non_atoms.clear();
        self.compared = 0;
        for run in found.runs {
            run.rows.unpack(0..run.rows.count(), &mut self.non_atoms);
        }
        self.census.extend(found.finished);
        Ok(true)
    }

    /// Whether the next non-atoms that it finds have these values of y.
    fn continues_with(&mut self, mut ys: &[u64]) -> Result<bool, Fault> {
        while !ys.is_empty() {
            let found = &self.non_atoms.y[self.compared..];
            let len = found.len().min(ys.len());
            if found[..len] != ys[..len] {
                return Ok(false);
            }
            self.compared += len;
            ys = &ys[len..];
            // With `len` at 0, the latest window is used up. If there is no other, the file has too many non-atoms.
            if len == 0 && !self.advance()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Searches the rest, and returns the census of each x.
    fn finish(mut self) -> Result<Vec<Census>, Fault> {
        while self.advance()? {}
        Ok(self.census)
    }
}
