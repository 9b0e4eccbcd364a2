//! What stand-in workers deliver: results that take no search, but pass the coordinator's checks.
//!
//! The false census of an x has a single split, that of its largest non-atom, and is otherwise consistent. So the
//! coordinator does as much work on it as on a true one, and the number of splits that it has merged is the number
//! of x.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use matoms_proto::v1::upload_request::Piece;
use matoms_proto::{CHUNK_BYTES, v1};
use matoms_results::block::{BlockWriter, Hashed, RowGroup};
use matoms_results::folder::{DraftName, PartWriter, Sealed};
use matoms_results::{Grid, Table};
use matoms_search::{Census, Position, Residue, Span};

/// Gives the pieces in which a block is uploaded: its chunks, and then its trailer.
pub type Source = Arc<dyn Fn(Span) -> Vec<Piece> + Send + Sync>;

/// Lets `write` write the bytes of a block, and cuts them into the pieces of an upload.
pub fn pieces(write: impl FnOnce(&mut Hashed<Vec<u8>>)) -> Vec<Piece> {
    let mut output = Hashed::new(Vec::new());
    write(&mut output);
    let trailer = Piece::Trailer(v1::Trailer {
        length: output.count(),
        digest: output.digest().0.into(),
    });
    output
        .inner
        .chunks(CHUNK_BYTES)
        .map(|chunk| Piece::Chunk(chunk.to_vec().into()))
        .chain([trailer])
        .collect()
}

/// How many of `1..=n` are divisible by none of `primes`.
fn coprime_up_to(n: u64, primes: &[u64]) -> u64 {
    match primes {
        [] => n,
        [p, rest @ ..] => coprime_up_to(n, rest) - coprime_up_to(n / p, rest),
    }
}

/// The false census of one x. It counts only the largest non-atom, and takes every other candidate for an atom.
fn false_census(position: Position) -> Census {
    let x = u64::from(position.0);
    // The largest non-atom has a = d = 1. Its gap y − x is then u·v with u + v = x − 2.
    let gap = (1..x / 2)
        .rev()
        .map(|u| u * (x - 2 - u))
        .find(|&gap| num_integer::gcd(gap, x) == 1)
        .unwrap();
    let largest_y = x + gap;
    let primes: Vec<_> = matoms_algebra::primes::factor_u64(x)
        .iter()
        .map(|power| power.prime as u64)
        .collect();
    let candidates = coprime_up_to(1 + x * x / 4 - x, &primes);
    Census {
        factorizations: 1,
        non_atoms: 1,
        atoms: candidates - 1,
        largest_y,
        residue: Residue::of(largest_y),
        ..Census::empty(position)
    }
}

/// The false census of every x of `span`.
fn false_census_of(span: Span) -> Vec<Census> {
    span.iter().map(false_census).collect()
}

/// A source of blocks of level `counts`, with the false census.
pub fn false_counts() -> Source {
    Arc::new(|block| pieces(|output| BlockWriter(output).finish(&false_census_of(block)).unwrap()))
}

/// A false hash of a block. Any 32 bytes will do, as long as all stand-ins agree on them.
pub fn false_digest(block: Span) -> Vec<u8> {
    block.first().0.to_le_bytes().repeat(8)
}

/// Where a worker writes its draft of a table's file, within the results folder `root`.
pub fn draft_path(root: &Path, name: DraftName, table: Table) -> PathBuf {
    root.join(".work/parts").join(name.of(table))
}

/// Writes and syncs the drafts of the part `grid.span`. They are real files with the false census, but each block
/// has a row group without content.
pub fn false_files(root: &Path, grid: Grid, name: DraftName) -> Sealed {
    let mut writer =
        PartWriter::drafting(grid.level, grid.span, |table| draft_path(root, name, table)).unwrap();
    for span in grid.blocks(grid.span) {
        let group = RowGroup {
            rows: span.width() as usize,
            span,
            // Each of the six columns has a page of one byte.
            pages: vec![vec![0].into(); 6],
        };
        writer.group(&group).unwrap();
    }
    writer.seal(&false_census_of(grid.span)).unwrap()
}
