//! Two ways to make a folder wrong.
//!
//! To *corrupt* a file is to change its bytes as a failing disk would, so that its hash no longer fits. To *forge*
//! a folder is to write wrong results with hashes and totals that fit them, as a faulty machine would.

use std::fs::{self, File};
use std::path::Path;

use matoms_results::Level;
use matoms_results::block::GroupEncoder;
use matoms_results::folder::{Folder, Writable};
use matoms_search::{Census, Columns, Position, Span};

use crate::harness::Lab;
use crate::support::blocks::{Block, lose_a_row, unchanged};
use crate::support::grids::bisymmetric;

/// Changes the bytes of a file and keeps its modification time, so that only its contents tell.
pub fn corrupt(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let modified = path.metadata().unwrap().modified().unwrap();
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
    File::open(path).unwrap().set_modified(modified).unwrap();
}

/// Corrupts the file `name` by flipping the lowest bit of the byte at `offset`.
pub fn flip_bit(lab: &Lab, name: &str, offset: usize) {
    corrupt(&lab.path(name), |bytes| bytes[offset] ^= 1);
}

/// Lets `change` alter the census of the position `x` in `folder`.
pub fn forge(lab: &Lab, folder: &str, x: u32, change: impl FnOnce(&mut Census)) {
    rewrite_part(lab, folder, x, change, unchanged);
}

/// Makes the census of the position `x` count one split too many.
pub fn forge_extra_split(lab: &Lab, folder: &str, x: u32) {
    forge(lab, folder, x, |census| census.factorizations += 1);
}

/// Lets `change` alter the y in the first row of `x`. The census stays as it is.
pub fn forge_first_y(lab: &Lab, folder: &str, x: u32, change: impl Fn(&mut u64)) {
    rewrite_part(lab, folder, x, unchanged, change);
}

/// Writes the part that holds `x` anew with the two changes, and lists it in the manifest.
fn rewrite_part(
    lab: &Lab,
    folder: &str,
    x: u32,
    change_census: impl FnOnce(&mut Census),
    change_first_y: impl Fn(&mut u64),
) {
    let folder = Folder::open(&lab.path(folder)).unwrap();
    let manifest = &folder.manifest;
    let part = manifest.part_of(Position(x)).unwrap();
    let reader = folder.read(part).unwrap();
    let mut writable = Writable::open(&folder.root, manifest.grid()).unwrap();
    let mut writer = writable.write_part(part.range).unwrap();

    let mut census = folder.census(part).unwrap();
    change_census(&mut census[part.range.index(Position(x))]);

    let mut has_met_x = false;
    for group in reader.groups(part.range) {
        let group = group.unwrap();
        let table = manifest.level.row_table().unwrap();
        let mut encoder = GroupEncoder::of(manifest.family(), table, group.rows);
        let copy_rows = |columns: &Columns| {
            let mut columns = columns.clone();
            if !has_met_x && let Some(row) = columns.x.iter().position(|&other| other == x) {
                change_first_y(&mut columns.y[row]);
                has_met_x = true;
            }
            encoder.push(&columns);
            Ok::<_, matoms_results::Fault>(())
        };
        group.decode(copy_rows).unwrap();
        writer.group(&encoder.finish(group.span)).unwrap();
    }
    writable.publish(writer.commit(&census).unwrap()).unwrap();
    writable.save().unwrap();
}

/// Writes a part without rows that has this census, and lists it in the manifest.
pub fn publish_census(folder: &mut Writable, part: Span, census: &[Census]) {
    let writer = folder.write_part(part).unwrap();
    folder.publish(writer.commit(census).unwrap()).unwrap();
}

/// Forges a folder of level `factorizations` for x = `1..=to`, in which each block that holds one of `xs`
/// lacks a row. Its census agrees with the rows that are left.
pub fn lossy_folder(lab: &Lab, name: &str, to: u32, xs: &[u32]) {
    let grid = bisymmetric(Level::Factorizations, 1, to);
    let mut folder = Writable::open(&lab.path(name), grid).unwrap();
    for part in grid.parts() {
        let mut writer = folder.write_part(part).unwrap();
        let mut census = Vec::new();
        for span in grid.blocks(part) {
            let mut block = Block::new(grid.level, span);
            if xs.iter().any(|&x| span.holds(Position(x))) {
                lose_a_row(&mut block);
            }
            for group in block.groups() {
                writer.group(&group).unwrap();
            }
            census.extend(block.census);
        }
        folder.publish(writer.commit(&census).unwrap()).unwrap();
    }
}

/// Deletes a folder's `.work/`. With no note of who computed what, only its own bytes can give a forgery
/// away.
pub fn lose_notes(lab: &Lab, folder: &str) {
    fs::remove_dir_all(lab.path(folder).join(".work")).unwrap();
}
