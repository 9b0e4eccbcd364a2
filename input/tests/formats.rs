//! Tests of files as other programs wrote them. `files/make.py` made the files, and has their content.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use matoms_input::Options;
use matoms_text::{Layout, ReadSettings};

const LAYOUTS: &[Layout] = &[&["x", "y"], &["w", "x", "y", "z"]];

/// The rows of the table that is saved in every format.
const ROWS: [[u64; 2]; 3] = [[4, 5], [5, 7], [12, u64::MAX]];
const CSV: &[u8] = b"x,y\n4,5\n5,7\n12,18446744073709551615\n";
const SNAPPY: &[u8] = include_bytes!("files/snappy.parquet");
const GAPS: &[u8] = include_bytes!("files/gaps.parquet");
const SHEETS: &[u8] = include_bytes!("files/sheets.xlsx");

/// The values of all rows, or the message of the first error.
type Outcome = Result<Vec<Vec<u64>>, String>;

fn read_as(bytes: &[u8], settings: ReadSettings, options: &Options) -> Outcome {
    let input = Cursor::new(bytes.to_vec());
    let stream = matoms_input::read(input, settings, options).map_err(|error| error.to_string())?;
    let mut rows = Vec::new();
    for row in stream {
        rows.push(row.map_err(|error| error.to_string())?.values);
    }
    Ok(rows)
}

fn read(bytes: &[u8]) -> Outcome {
    read_as(bytes, ReadSettings::new(LAYOUTS), &Options::default())
}

/// Reads a file that may unpack to at most `limit` bytes.
fn read_within(bytes: &[u8], limit: usize) -> Outcome {
    let options = Options {
        max_unpacked: limit as u64,
        ..Options::default()
    };
    read_as(bytes, ReadSettings::new(LAYOUTS), &options)
}

/// Reads the sheet called `name` of `sheets.xlsx`.
fn read_sheet(name: &str) -> Outcome {
    let options = Options {
        sheet: Some(name.into()),
        ..Options::default()
    };
    read_as(SHEETS, ReadSettings::new(LAYOUTS), &options)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
fn assert_refused(result: Outcome, cause: &str) {
    assert!(
        result.as_ref().is_err_and(|error| error.contains(cause)),
        "expected {cause:?}: {result:?}"
    );
}

#[test]
fn every_format_gives_the_same_rows_packed_or_not() {
    let lines =
        b"{\"x\":4,\"y\":5}\n{\"y\":7.0,\"note\":\"}\\\"\",\"x\":\"5\"}\n{\"x\":12,\"y\":18446744073709551615}\n";
    let array = b"\xef\xbb\xbf[\n {\"x\": 4,\n  \"y\": 5},\n {\"x\":5,\"y\":7},{\"matrix\":[12,18446744073709551615]}]";
    let zstd = include_bytes!("files/zstd.parquet");
    let decimal = include_bytes!("files/decimal.parquet");
    let files = [CSV, lines, array, SNAPPY, SHEETS, zstd, decimal];
    for (index, bytes) in files.into_iter().enumerate() {
        assert_eq!(read(bytes).unwrap(), ROWS, "{index}");
        assert_eq!(read(&gzip(bytes)).unwrap(), ROWS, "{index}");
    }
}

#[test]
fn gzip_files_may_be_joined_end_to_end() {
    let joined = [gzip(&CSV[..8]), gzip(&CSV[8..])].concat();
    assert_eq!(read(&joined).unwrap(), ROWS);
}

#[test]
fn gzip_files_may_be_padded_with_zeros() {
    let padded = [
        gzip(&CSV[..8]),
        vec![0; 3],
        gzip(&CSV[8..]),
        vec![0; 20_000],
    ]
    .concat();
    assert_eq!(read(&padded).unwrap(), ROWS);
}

#[test]
fn the_braces_of_mathematica_are_not_taken_for_json() {
    assert_eq!(read(b"{{1,2},{3,7}}").unwrap(), [[1, 2, 3, 7]]);
}

#[test]
fn a_number_that_a_spreadsheet_may_have_rounded_is_refused() {
    assert_refused(read_sheet("Rounded"), "rounded");
}

#[test]
fn a_date_in_a_sheet_is_refused() {
    // The sheet is called `Date`, and is found in any case.
    assert_refused(read_sheet("date"), "a date");
}

#[test]
fn a_formula_that_was_never_computed_is_refused() {
    assert_refused(read_sheet("Formula"), "never computed");
    assert_refused(
        read(include_bytes!("files/uncomputed.xlsx")),
        "never computed",
    );
}

#[test]
fn an_unknown_sheet_is_refused_with_the_names_of_the_others() {
    assert_refused(read_sheet("Other"), "Cover, Data");
}

#[test]
fn a_faulty_sheet_is_not_passed_over_for_a_later_one() {
    assert_refused(read(include_bytes!("files/hidden.xlsx")), "is negative");
}

#[test]
fn a_changed_value_fails_the_checksum_of_its_page() {
    let mut file = include_bytes!("files/checksum.parquet").to_vec();
    assert_eq!(read(&file).unwrap(), [[14, 0x1919]]);
    let offset_of_value = file
        .windows(3)
        .position(|bytes| bytes == [0x19, 0x19, 0])
        .unwrap();
    file[offset_of_value] ^= 2;
    assert_refused(read(&file), "checksum");
}

#[test]
fn a_null_in_parquet_is_refused() {
    assert_refused(read(GAPS), "line 2: there is no value for y");
}

#[test]
fn a_column_of_times_is_refused() {
    let settings = ReadSettings::new(LAYOUTS)
        .columns(&["x".into(), "day".into()])
        .unwrap();
    assert_refused(read_as(GAPS, settings, &Options::default()), "holds times");
}

#[test]
fn faulty_json_is_refused_with_its_cause() {
    for (json, cause) in [
        (
            "{\"x\":4,\"y\":5}\n\n{\"x\":5,\"y\":null}",
            "line 3: there is no value for y",
        ),
        ("{\"x\":4,\"y\":5}\n{\"x\":5}", "line 2: its columns are x"),
        ("{\"x\":4,\"y\":5,\"y\":6}", "y 2 times"),
        ("{\"x\":4,\"y\":18446744073709551616}", "too large"),
        ("// rows\n{\"x\":4,\"y\":5}", "line 2: JSON starts here"),
        ("[{\"x\":4,\"y\":5},", "ends within its array"),
        ("{\"x\":{\"0\":4},\"y\":{\"0\":5}}", "orient=\"records\""),
    ] {
        assert_refused(read(json.as_bytes()), cause);
    }
}

#[test]
fn a_file_that_is_cut_short_is_called_damaged() {
    for whole in [&gzip(CSV), SNAPPY, SHEETS] {
        assert_refused(read(&whole[..whole.len() - 5]), "damaged or incomplete");
    }
}

#[test]
fn plain_text_after_gzip_is_called_damage() {
    assert_refused(
        read(&[gzip(CSV), vec![0; 9], CSV.into()].concat()),
        "damaged or incomplete",
    );
}

#[test]
fn an_old_workbook_is_refused_with_the_remedy() {
    assert_refused(
        read(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
        "save it as .xlsx",
    );
}

#[test]
fn gzip_may_unpack_to_the_limit_and_no_further() {
    assert_eq!(read_within(&gzip(CSV), CSV.len()).unwrap(), ROWS);
    assert_refused(read_within(&gzip(CSV), CSV.len() - 1), "unpacks to more");
}

#[test]
fn the_limit_applies_to_the_unpacked_size_of_a_workbook() {
    assert_refused(read_within(SHEETS, SHEETS.len()), "unpacks to more");
}

#[test]
fn parquet_that_exceeds_the_limit_is_refused_when_it_is_opened() {
    let options = Options {
        max_unpacked: 10,
        ..Options::default()
    };
    let opened = matoms_input::open(
        "tests/files/snappy.parquet".as_ref(),
        ReadSettings::new(LAYOUTS),
        &options,
    );
    assert!(matches!(opened, Err(matoms_input::Error::TooLarge(10))));
}

#[test]
fn every_format_gives_long_values_exactly() {
    let x = format!("1{}", "0".repeat(70));
    let y = "7".repeat(5000);
    let texts = [
        format!("x,y\n{x},{y}\n"),
        format!(r#"{{"x":{x},"y":"{y}"}}"#),
        format!(r#"{{"matrix":["{x}","{y}"]}}"#),
    ];
    let files = [
        &include_bytes!("files/long.parquet")[..],
        include_bytes!("files/long.xlsx"),
    ];
    for bytes in texts.iter().map(String::as_bytes).chain(files) {
        let input = Cursor::new(gzip(bytes));
        let mut rows =
            matoms_input::read_big(input, ReadSettings::new(LAYOUTS), &Options::default()).unwrap();
        let row = rows.next().unwrap().unwrap();
        let values: Vec<String> = row.values.iter().map(ToString::to_string).collect();
        assert_eq!(values, [x.as_str(), &y]);
        // A caller that has not asked for long values gets an error, and no wrong value.
        assert_refused(read(bytes), "2^64");
    }
}

#[test]
fn the_long_integers_of_polars_are_read() {
    let file = &include_bytes!("files/int128.parquet")[..];
    let rows =
        matoms_input::read_big(file, ReadSettings::new(LAYOUTS), &Options::default()).unwrap();
    let values: Vec<_> = rows.flat_map(|row| row.unwrap().values).collect();
    let expected = [(1_u128 << 70) + 1, 3, (1 << 127) - 1, 1 << 100];
    assert_eq!(values, expected.map(Into::into));
}

#[test]
fn sixteen_bytes_that_may_be_no_entry_are_refused() {
    assert_refused(read(include_bytes!("files/negative.parquet")), "negative");
    assert_refused(
        read(include_bytes!("files/bytes.parquet")),
        "not whole numbers",
    );
}

#[test]
fn a_row_of_totals_is_skipped() {
    let json = br#"[{"x":4,"y":5,"n":"a"},{"x":5,"y":7,"n":"b"},{"x":9,"y":12,"n":"Total"}]"#;
    for bytes in [&json[..], include_bytes!("files/total.parquet")] {
        assert_eq!(read(bytes).unwrap(), [[4, 5], [5, 7]]);
    }
}

#[test]
fn a_long_text_in_a_dictionary_is_refused_in_its_first_row() {
    assert_refused(
        read(include_bytes!("files/repeated.parquet")),
        "line 1: a cell is longer",
    );
}

#[test]
fn a_text_in_a_dictionary_counts_for_every_row_that_has_it() {
    let file = include_bytes!("files/padded.parquet");
    assert_refused(read_within(file, 300_000), "unpacks to more");
}

/// Without checksums a flipped bit may give other numbers, so the test asks only that none gives a panic.
#[test]
fn a_flipped_bit_in_parquet_is_an_error_and_no_panic() {
    let whole = include_bytes!("files/delta.parquet");
    assert_eq!(read(whole).unwrap(), [[4, 5], [5, 7], [12, 37]]);
    let mut causes = String::new();
    for bit in 0..8 * whole.len() {
        let mut damaged = whole.to_vec();
        damaged[bit / 8] ^= 1 << (bit % 8);
        if let Err(cause) = read(&damaged) {
            causes += &cause;
        }
    }
    assert!(causes.contains("damaged or incomplete Parquet"));
}
