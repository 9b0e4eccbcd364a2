//! Tests that a table gives the same rows however it was saved, and that a bad value is refused with its line.

use matoms_text::{Layout, NumberError, ReadSettings, TableReader, parse_bound};

const LAYOUTS: &[Layout] = &[&["x", "y"], &["w", "x", "y", "z"]];

/// The values of all rows, or the message of the first error.
fn read(bytes: &[u8]) -> Result<Vec<Vec<u64>>, String> {
    let mut rows = Vec::new();
    for row in TableReader::new(bytes, ReadSettings::new(LAYOUTS)).unwrap() {
        rows.push(row.map_err(|error| error.to_string())?.values);
    }
    Ok(rows)
}

/// One table, as different people and programs save it. [`expected_rows`] has its rows.
const SAVED_TABLES: &[&str] = &[
    "x,y\n4,5\n12,1037\n",
    "4,5\n12,1037",
    "\u{feff}X,Y\r\n4,5\r\n12,1037\r\n",
    "x,y\r4,5\r12,1037\r",
    "sep=;\nx;y\n4,0;5\n12;1 037\n",
    "x\ty\n4\t5\n12.0\t1037.00\n",
    "  x   y\n  4   5\n 12 1037\n",
    "Non-atoms for x and y from 1 to 100,,\n\nExported 2026-01-02\nx,y,note\n4,5,\"two\nlines, 7\"\n,,\n12,\"1,037\",\n",
    "2026 results\n4 5\n\n12 1037\n",
    ",Y,x\n0,5,4\n1,1037,12\n",
    "# x y\n4.000000000000000000e+00 5\n# a remark\n1.2e1 1037\n",
    "x;y\n4.000E+00;5,000E+00\n1.200E+01;1,037E+03\n",
    "x,y\n4,5\nx,y\n\"12\",=\"1037\"\n",
    "4,5,first\n12,1037,second\n",
    "[4,5]\n(12, 1037)\n",
];

fn expected_rows() -> Result<Vec<Vec<u64>>, String> {
    Ok(vec![vec![4, 5], vec![12, 1037]])
}

/// Encodes `text` in UTF-16, with the byte order of `to_bytes`.
fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_rows() {
    for text in SAVED_TABLES {
        assert_eq!(read(text.as_bytes()), expected_rows(), "{text:?}");
    }
}

#[test]
fn utf16_is_read_in_either_byte_order_with_or_without_a_mark() {
    for text in SAVED_TABLES {
        let without_mark = text.trim_start_matches('\u{feff}');
        let with_mark = format!("\u{feff}{without_mark}");
        for text in [without_mark, &with_mark] {
            assert_eq!(
                read(&utf16(text, u16::to_le_bytes)),
                expected_rows(),
                "{text:?}"
            );
            assert_eq!(
                read(&utf16(text, u16::to_be_bytes)),
                expected_rows(),
                "{text:?}"
            );
        }
    }
}

#[test]
fn a_title_in_a_legacy_code_page_does_no_harm() {
    assert_eq!(
        read(b"R\xe9sultats\nz,y,x,w\n1,2,3,4\n"),
        Ok(vec![vec![4, 3, 2, 1]])
    );
}

#[test]
fn plain_rows_and_matrices_in_brackets_may_be_mixed() {
    assert_eq!(
        read(b"5 4\n[[1,2],[3,4]]\n"),
        Ok(vec![vec![5, 4], vec![1, 2, 3, 4]])
    );
}

#[test]
fn a_bad_value_names_its_line() {
    for (text, expected) in [
        ("x,y\n\n4,-5\n", "line 3: y = \"-5\" is negative"),
        ("-4,5\n", "line 1: x = \"-4\" is negative"),
        (
            "4,5\r\n4.5,7\r\n",
            "line 2: x = \"4.5\" is not a whole number",
        ),
        (
            "4,18446744073709551616\n",
            "line 1: y = \"18446744073709551616\" is too large",
        ),
        (
            "x,y\n4,1.23457E+15\n",
            "line 2: y = \"1.23457E+15\" may have been rounded",
        ),
        (
            "x;y\n4;1,23457E+15\n",
            "line 2: y = \"1,23457E+15\" may have been rounded",
        ),
        (
            "x,y\n4,9007199254740994.0\n",
            "line 2: y = \"9007199254740994.0\" may have been rounded",
        ),
        (
            "x;y\n4;1.000\n",
            "line 2: y = \"1.000\" could have a decimal mark",
        ),
        (
            "x,y\n4,1.000\n",
            "line 2: y = \"1.000\" could have a decimal mark",
        ),
        ("x,y\n4,\n", "line 2: there is no value for y"),
        ("4,\n5,7\n", "line 1: there is no value for y"),
        ("4,#N/A\n5,7\n", "line 1: y = \"#N/A\" is not a number"),
        ("x,y\n#REF!,5\n", "line 2: x = \"#REF!\" is not a number"),
        ("x,y\n4,1,037\n", "line 2: there are more numbers"),
        ("1,2,3\n", "line 1: 3 numbers fit no known columns"),
        (
            "w,x,y\n1,2,3\n",
            "line 1: the header names the column z 0 times",
        ),
        (
            "x,y,note\n4,5,\"open\n5,7,\n",
            "line 2: it is longer than 1 MiB, or a quote",
        ),
        ("just some\nwords\n", "there is no table"),
    ] {
        let error = read(text.as_bytes()).expect_err(text);
        assert!(error.starts_with(expected), "{text:?}: {error}");
    }
}

#[test]
fn bounds_are_read_in_all_their_spellings() {
    for text in ["20000", "20_000", "20,000", "2e4", "2E+4", "0.2e5"] {
        assert_eq!(parse_bound(text), Ok(20_000), "{text}");
    }
}

#[test]
fn a_bad_bound_is_refused_with_its_cause() {
    use NumberError::*;
    for (text, error) in [
        ("-1", Negative),
        ("2.5", Fractional),
        ("1e30", TooLarge),
        ("2,00", NotANumber),
        ("", NotANumber),
        ("20.000", Ambiguous),
    ] {
        assert_eq!(parse_bound(text), Err(error), "{text}");
    }
}
