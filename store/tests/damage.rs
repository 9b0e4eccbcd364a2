//! The readers of files and of records take nothing but what matoms writes, and never panic.
//!
//! `MATOMS_FUZZ_ROUNDS=N` tries N random changes of each.

use std::fs;
use std::ops::Range;

use matoms_search::{Family, Sieve, Span};
use matoms_store::block::compute;
use matoms_store::folder::{Folder, Manifest, Part, PartReader, Sha256, Writable};
use matoms_store::record::{self, Line};
use matoms_store::{Error, Grid, Level};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tempfile::TempDir;

fn rounds() -> usize {
    std::env::var("MATOMS_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap())
}

/// A copy of `bytes` with one to three random changes at places `within` that range.
fn mutate(bytes: &[u8], within: Range<usize>, random: &mut StdRng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.random_range(1..4) {
        let at = random.random_range(within.clone()).min(bytes.len() - 1);
        match random.random_range(0..5) {
            0 => bytes[at] = random.random(),
            1 => bytes.insert(at, random.random()),
            2 => {
                bytes.remove(at);
            }
            // The longest numbers that Thrift has, and the negative ones.
            3 => {
                let end = bytes.len().min(at + random.random_range(1..10));
                bytes[at..end].fill(0xff);
            }
            _ => bytes[at] ^= 1 << random.random_range(0..8),
        }
    }
    bytes
}

/// A copy of `bytes` for each bit of the bytes at `places`, with that bit flipped.
fn flips(bytes: &[u8], places: impl Iterator<Item = usize>) -> impl Iterator<Item = Vec<u8>> {
    places
        .flat_map(|at| (0..8).map(move |bit| (at, bit)))
        .map(|(at, bit)| {
            let mut flipped = bytes.to_vec();
            flipped[at] ^= 1 << bit;
            flipped
        })
}

/// The right files of one part, in a temporary folder.
struct Files {
    root: TempDir,
    level: Level,
    part: Part,
}

/// Which checks accept some files.
struct Acceptance {
    /// Those of `verify`, which read every row.
    by_full_check: bool,
    /// Those of a coordinator that is handed written files, which read no row.
    by_frame_check: bool,
}

impl Files {
    fn write(level: Level, span: Span) -> Self {
        let root = tempfile::tempdir().unwrap();
        let grid = Grid { level, span };
        let writable = Writable::open(root.path(), grid).unwrap();
        let pool = matoms_store::threads::pool("test", 1).unwrap();
        let mut writer = writable.write_part(span).unwrap();
        let mut census = Vec::new();
        for block in grid.blocks(span) {
            let found = compute(
                &pool,
                Sieve::default(),
                level,
                block,
                || true,
                |group| writer.group(&group),
            );
            census.extend(found.unwrap().unwrap());
        }
        let part = writer.commit(&census).unwrap();
        Self { root, level, part }
    }

    /// The bytes of the file with this index: 0 for the census, and 1 for the rows.
    fn bytes(&self, file: usize) -> Vec<u8> {
        fs::read(self.root.path().join(&self.part.files[file].path)).unwrap()
    }

    /// Checks the part with `bytes` in place of one file. They are listed with their true hash, as a faulty writer
    /// would list them.
    fn check_with(&self, file: usize, bytes: &[u8]) -> Acceptance {
        let mut part = self.part.clone();
        part.files[file].bytes = bytes.len() as u64;
        part.files[file].sha256 = Sha256::of(bytes);
        let mut paths = part.paths(self.root.path());
        paths[file] = self.root.path().join("forged");
        let _ = fs::remove_file(&paths[file]);
        fs::write(&paths[file], bytes).unwrap();

        let full_check = PartReader::at(self.level, &part, &paths)
            .and_then(|files| files.blocks().try_for_each(|block| files.check(block, 0)));
        Acceptance {
            by_full_check: is_accepted(full_check),
            by_frame_check: is_accepted(PartReader::check_frame(self.level, &part, &paths)),
        }
    }
}

/// It panics for an error that does not call the file damaged.
fn is_accepted(outcome: Result<(), Error>) -> bool {
    match outcome {
        Ok(()) => true,
        Err(Error::Damaged { .. }) => false,
        Err(error) => panic!("{error}"),
    }
}

/// Where the footer of a Parquet file lies, with the eight bytes that follow it.
fn footer_of(bytes: &[u8]) -> Range<usize> {
    let trailer = bytes.len() - 8;
    let length = u32::from_le_bytes(bytes[trailer..][..4].try_into().unwrap());
    trailer - length as usize..bytes.len()
}

/// Changes the footer, the magic bytes and the first page header of each file of a part.
fn assert_other_footers_and_first_bytes_are_damaged(span: Span) {
    let mut random = StdRng::seed_from_u64(6);
    let files = Files::write(Level::NonAtoms, span);
    for (file, entry) in files.part.files.iter().enumerate() {
        let bytes = files.bytes(file);
        let unchanged = files.check_with(file, &bytes);
        assert!(unchanged.by_full_check && unchanged.by_frame_check);

        // Only the rows show whether their statistics are right, and format 2 has them for every column.
        let needs_rows = span.family() == Family::General && file == 1;
        let footer = footer_of(&bytes);
        let flipped = flips(&bytes, (0..21).chain(footer.clone()));
        let mutated = (0..rounds()).map(|_| mutate(&bytes, footer.clone(), &mut random));
        for forged in flipped.chain(mutated).filter(|forged| *forged != bytes) {
            let accepted = files.check_with(file, &forged);
            let at = forged
                .iter()
                .zip(&bytes)
                .position(|(left, right)| left != right);
            assert!(!accepted.by_full_check, "{} at {at:?}", entry.path);
            if !needs_rows {
                assert!(!accepted.by_frame_check, "{} at {at:?}", entry.path);
            }
        }
    }
}

#[test]
fn a_bisymmetric_file_with_any_other_footer_or_first_bytes_is_damaged() {
    assert_other_footers_and_first_bytes_are_damaged(Family::Bisymmetric.range(255, 256).unwrap());
}

#[test]
fn a_general_file_with_any_other_footer_or_first_bytes_is_damaged() {
    assert_other_footers_and_first_bytes_are_damaged(Family::General.range(6, 7).unwrap());
}

#[test]
fn a_file_with_any_other_rows_or_packing_is_damaged() {
    let files = Files::write(Level::Factorizations, Span::new(1, 21).unwrap());
    let bytes = files.bytes(1);
    for (bit, forged) in flips(&bytes, 0..bytes.len()).enumerate() {
        assert!(
            !files.check_with(1, &forged).by_full_check,
            "byte {}",
            bit / 8
        );
    }
}

/// Something to put into a record.
fn some_part() -> Part {
    Part::unknown(Level::NonAtoms, Span::new(1, 9).unwrap())
}

#[test]
fn a_sealed_record_is_read_back() {
    let line = record::seal(&some_part());
    assert_eq!(record::open(&line), Line::Sealed(some_part()));
}

#[test]
fn a_record_without_a_seal_is_read_as_unsealed() {
    let line = serde_json::to_vec(&some_part()).unwrap();
    assert_eq!(record::open(&line), Line::Unsealed(some_part()));
}

#[test]
fn a_record_with_a_flipped_bit_or_without_its_end_is_damaged() {
    let line = record::seal(&some_part());
    let without_line_break = 0..line.len() - 1;
    let cuts = without_line_break.clone().map(|len| line[..len].to_vec());
    for changed in flips(&line, without_line_break).chain(cuts) {
        let text = String::from_utf8_lossy(&changed);
        assert_eq!(record::open::<Part>(&changed), Line::Damaged, "{text}");
    }
}

#[test]
fn a_changed_record_is_damaged_or_says_the_same() {
    let mut random = StdRng::seed_from_u64(3);
    let part = some_part();
    let line = record::seal(&part);
    for _ in 0..10 * rounds() {
        let changed = mutate(&line, 0..line.len(), &mut random);
        if let Some(read) = record::open::<Part>(&changed).ok() {
            assert_eq!(read, part, "{}", String::from_utf8_lossy(&changed));
        }
    }
}

#[test]
fn a_damaged_supplement_claims_less_and_nothing_else() {
    // A supplement starts at 64 parts. Their files need not be there.
    let root = tempfile::tempdir().unwrap();
    let grid = Grid {
        level: Level::Counts,
        span: Span::new(1, 64 << 12).unwrap(),
    };
    let mut writable = Writable::open(root.path(), grid).unwrap();
    let mut parts: Vec<_> = grid
        .parts()
        .map(|range| Part::unknown(grid.level, range))
        .collect();
    let last = parts.pop().unwrap();
    writable.list(parts).unwrap();
    let before = writable.folder.manifest.clone();
    writable.list(vec![last.clone()]).unwrap();
    assert_eq!(
        Folder::open(root.path()).unwrap().manifest.parts.last(),
        Some(&last)
    );

    let path = root.path().join(".work/supplement.jsonl");
    let bytes = fs::read(&path).unwrap();
    for at in 0..bytes.len() - 1 {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1;
        fs::write(&path, flipped).unwrap();
        assert!(Manifest::read(root.path()).unwrap().unwrap() == before);
    }
}
