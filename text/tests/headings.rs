//! Tests that nothing in a table is dropped or guessed at in silence: each text is read rightly, with a note about
//! whatever was skipped or assumed, or else it is refused.

use std::cell::RefCell;
use std::rc::Rc;

use matoms_text::{Layout, ReadSettings, TableReader};

const MATRICES: &[Layout] = &[&["x", "y"], &["w", "x", "y", "z"]];

/// What was read from a table.
#[derive(Debug)]
struct Table {
    rows: Vec<Vec<u64>>,
    /// The messages of all notes, each on a line of its own.
    notes: String,
}

/// Reads `text`, or gives the message of its first error. `columns` is the user's choice, with commas, or is empty.
fn read_columns(text: &str, columns: &str) -> Result<Table, String> {
    let columns: Vec<_> = columns.split_terminator(',').map(str::to_owned).collect();
    let settings = ReadSettings::new(MATRICES)
        .columns(&columns)
        .map_err(|error| error.to_string())?;

    let notes = Rc::new(RefCell::new(String::new()));
    let notes_of_listener = notes.clone();
    let settings =
        settings.on_note(move |note| *notes_of_listener.borrow_mut() += &format!("{note}\n"));

    let mut rows = Vec::new();
    for row in TableReader::new(text.as_bytes(), settings).unwrap() {
        rows.push(row.map_err(|error| error.to_string())?.values);
    }
    Ok(Table {
        rows,
        notes: notes.take(),
    })
}

/// Asserts that `text` gives these `rows`, and a note that contains `note`. If that is empty, there must be no note.
#[track_caller]
fn reads(text: &str, rows: &[&[u64]], note: &str) {
    let table = read_columns(text, "").unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(table.rows, rows, "{text:?}");
    if note.is_empty() {
        assert_eq!(table.notes, "", "{text:?}");
    } else {
        assert!(table.notes.contains(note), "{text:?}: {}", table.notes);
    }
}

/// Asserts that `text` is refused with a message that contains `cause`.
#[track_caller]
fn refuses(text: &str, cause: &str) {
    let error = read_columns(text, "").expect_err(text);
    assert!(error.contains(cause), "{text:?}: {error}");
}

#[test]
fn a_first_row_of_expressions_is_no_title() {
    reads(
        "2^61+1,2^61-1\n(3^3-1)/2, 2^4 - 1\n4 5\n",
        &[&[(1 << 61) + 1, (1 << 61) - 1], &[13, 15], &[4, 5]],
        "",
    );
}

#[test]
fn a_faulty_first_row_is_refused_and_not_skipped_as_a_title() {
    for first in [
        "2^99,2^98",
        "2^,3^",
        "0x10,0x11",
        "NA,NA",
        "first,4,5",
        "first 4 5",
        "unknown,5",
        "about 4,5",
        "1,2,NA,NA",
        "4,2026-01-02",
    ] {
        refuses(&format!("{first}\n4,5\n"), "line 1: ");
    }
}

#[test]
fn what_is_skipped_or_assumed_is_told() {
    for (text, note) in [
        ("x,y\n4,100000\n", ""),
        (
            "My table, 2026\nx,y\n4,100000\n",
            "skipped line 1 as a title",
        ),
        ("Range,1,100\nx,y\n4,100000\n", "skipped line 1 as a title"),
        (
            "x,y\n#3,7\n4,100000\n",
            "skipped line 2, which starts with #",
        ),
        (
            "n,x,y,note\n1,4,100000,fine\n",
            "ignored the columns n, note",
        ),
        ("x up to 4,000\n4,100000\n", "skipped line 1 as a title"),
        ("```csv\nx,y\n4,100000\n```\n", ""),
        ("Range: [1, 100]\n4,100000\n", "skipped line 1 as a title"),
        ("4,100000,fine\n", "ignored the text at the end of rows"),
        (
            "min,max\n4,100000\n",
            "assumed that the columns min, max are x, y",
        ),
        ("x,y\n4,1e+05\n", ""),
    ] {
        reads(text, &[&[4, 100_000]], note);
    }
}

#[test]
fn four_columns_whose_names_form_a_series_are_taken_as_a_matrix() {
    reads(
        "a,b,c,d\n1,2,3,7\n",
        &[&[1, 2, 3, 7]],
        "a, b, c, d are w, x, y, z",
    );
}

#[test]
fn a_title_of_four_words_is_no_header() {
    reads(
        "My list of matrices\n1 2 3 7\n",
        &[&[1, 2, 3, 7]],
        "as a title",
    );
}

#[test]
fn rows_of_different_widths_are_read_with_a_note() {
    reads(
        "1,2,3,7\n4,5\n",
        &[&[1, 2, 3, 7], &[4, 5]],
        "line 2 has 2 numbers and the first row 4",
    );
}

#[test]
fn a_short_row_with_empty_cells_has_lost_values() {
    refuses("1,2,3,7\n4,5,,\n", "line 2: there is no value for y");
}

#[test]
fn a_first_row_that_could_number_the_columns_is_refused() {
    refuses("0,1\n4,5\n", "a header that numbers the columns");
}

#[test]
fn two_bare_pairs_are_two_matrices_with_a_note() {
    reads(
        "1 2\n3 7\n",
        &[&[1, 2], &[3, 7]],
        "two bisymmetric matrices",
    );
}

/// A table whose columns have other names than the wanted ones, once with each separator.
fn tables_with_unknown_columns() -> [String; 4] {
    [",", ";", "\t", " "].map(|separator| "index,min,max,count\n1,4,5,1\n".replace(',', separator))
}

#[test]
fn unknown_columns_are_listed_in_the_error() {
    for text in tables_with_unknown_columns() {
        refuses(&text, "its columns are index, min, max, count");
    }
}

#[test]
fn columns_can_be_chosen_by_name_or_by_position() {
    for text in tables_with_unknown_columns() {
        for columns in ["min,max", "MIN,Max", "2,3"] {
            assert_eq!(
                read_columns(&text, columns).unwrap().rows,
                [[4, 5]],
                "{text:?}"
            );
        }
    }
}

#[test]
fn a_choice_of_columns_that_does_not_fit_is_refused() {
    for text in tables_with_unknown_columns() {
        let error = read_columns(&text, "min,top").unwrap_err();
        assert!(error.ends_with("do not include top"));
        assert!(read_columns(&text, "2,5").is_err());
        assert!(read_columns(&text, "1,2,3").is_err());
    }
}

#[test]
fn columns_whose_names_speak_against_a_matrix_are_refused() {
    for header in [
        "# index min max count\n1 4 5 1",
        "index,min,max,count,note\n1,4,5,1,",
        "m11,m21,m12,m22\n1,2,3,7",
        "x,atoms\n4,5",
        ",x\n0,4",
    ] {
        refuses(header, "its columns are");
    }
    refuses(
        "Index min max count\n1 4 5 1\n",
        "its columns are Index, min",
    );
    refuses(
        "  min max size\n1   4   5    1\n",
        "its columns are min, max, size",
    );
}

#[test]
fn a_header_with_spaces_may_have_other_columns_between_the_wanted_ones() {
    reads("x n m y\n4 1 1 5\n", &[&[4, 5]], "ignored the columns n, m");
}

#[test]
fn a_single_chosen_column_holds_whole_matrices() {
    let table = read_columns("id,M\n1,\"[[1,2],[3,7]]\"\n", "M").unwrap();
    assert_eq!(table.rows, [[1, 2, 3, 7]]);
}

#[test]
fn row_labels_of_r_and_pandas_are_no_entries() {
    for text in [
        "\"x\" \"y\"\n\"1\" 4 5\n\"2\" 12 37\n",
        "\"x\",\"y\"\n\"7\",4,5\n\"9\",12,37\n",
        "x\ty\n1\t4\t5\n2\t12\t37\n",
        "    x  y\n17  4  5\n3  12 37\n",
        "    x   y   note\n0   4   5  first\n1  12  37   last\n\n[2 rows x 3 columns]\n",
        "     x   y\nid        \n7    4   5\n9   12  37\n",
        "  V1 V2\n1  4  5\n2 12 37\n",
        "\"\",\"V1\",\"V2\"\n\"1\",4,5\n\"2\",12,37\n",
        "x,y\nfirst,4,5\nlast,12,37\n",
        "x n y\n1 4 0 5\n2 12 0 37\n",
        ",0,1\n0,4,5\n1,12,37\n",
        "    0   1\n0   4   5\n1  12  37\n",
        "      x  y\n[1,]  4  5\n[2,] 12 37\n",
        "# A tibble: 2 × 2\n      x     y\n  <dbl> <dbl>\n1     4     5\n2    12    37\n",
        "       x     y\n   <num> <num>\n1:     4     5\n2:    12    37\n",
    ] {
        reads(text, &[&[4, 5], &[12, 37]], "as row labels");
    }
}

#[test]
fn a_markdown_table_from_pandas_is_read() {
    reads(
        "|    |   x |   y |\n|---:|----:|----:|\n|  0 |   4 |   5 |\n",
        &[&[4, 5]],
        "",
    );
}

#[test]
fn an_r_matrix_of_three_rows_is_a_table() {
    reads(
        "     [,1] [,2]\n[1,]    4    5\n[2,]    5    7\n[3,]    8    9\n",
        &[&[4, 5], &[5, 7], &[8, 9]],
        "row labels",
    );
}

#[test]
fn an_abridged_printout_is_refused() {
    refuses(
        "     x   y\n0    4   5\n..  ..  ..\n99  12  37\n",
        "line 3: \"..  ..  ..\" stands for rows",
    );
    refuses("   x  ...  y\n0  4  ...  5\n", "were not printed");
    refuses(
        "      x     y\n1     4     5\n# ℹ 90 more rows\n",
        "were not printed",
    );
}

#[test]
fn a_matrix_may_take_several_lines() {
    for (text, note) in [
        ("[1 2]\n[3 7]\n", "one matrix"),
        ("%1 = \n[1 2]\n\n[3 7]\n", "one matrix"),
        ("[1  2]\n[    ]\n[3  7]\n", "one matrix"),
        ("A = [1, 2; 3, 7]\n", ""),
        ("[[1 2]\n [3 7]]\n", "one matrix"),
        ("array([[1, 2],\n       [3, 7]], dtype=uint64)\n", ""),
        ("Matrix([\n[1, 2],\n[3, 7]])\n", ""),
        ("⎡1  2⎤\n⎢    ⎥\n⎣3  7⎦\n", ""),
        (
            "\\[\n\\begin{pmatrix}\n1 & 2 \\\\\n3 & 7\n\\end{pmatrix}\n\\]\n",
            "",
        ),
        (
            "     [,1] [,2]\n[1,]    1    2\n[2,]    3    7\n",
            "one matrix",
        ),
        ("matrix(ZZ, [[1, 2], [3, 7]])\n", ""),
    ] {
        reads(&text.repeat(2), &[&[1, 2, 3, 7], &[1, 2, 3, 7]], note);
    }
}

#[test]
fn a_list_may_have_a_pair_on_each_line() {
    for list in [
        "[4,5]\n[5,7]\n[8,9]",
        "[[4 5]\n [5 7]\n [8 9]]",
        "array([[4, 5],\n [5, 7],\n [8, 9]], dtype=int32)",
    ] {
        reads(list, &[&[4, 5], &[5, 7], &[8, 9]], "");
    }
}

#[test]
fn a_single_printed_row_is_a_pair() {
    reads("[5 4]\n", &[&[5, 4]], "");
}

#[test]
fn a_printed_row_that_is_left_over_is_refused() {
    refuses(
        "[1 2]\n[3 7]\n[4 5]\n",
        "line 3: this row of a matrix has no second row",
    );
}

#[test]
fn a_list_of_matrices_with_their_rows_on_separate_lines_is_refused() {
    refuses(
        "[[[1 2]\n  [3 7]]\n\n [[4 5]\n  [5 4]]]\n",
        "put each matrix on one line",
    );
    refuses(
        "[\n[1 2]  [4 5]\n[3 7], [5 4]\n]\n",
        "put each matrix on one line",
    );
}

#[test]
fn a_bracket_that_is_never_closed_is_refused() {
    refuses("[[1,2],\n[3,7]\n", "line 1: a bracket is never closed");
}

#[test]
fn commas_that_could_group_digits_are_refused() {
    for grouped in ["[1,000, 1,001]", "1,234, 5,678", "1,000,1,001"] {
        refuses(grouped, "could group digits");
    }
}

#[test]
fn a_quoted_name_or_title_may_take_several_lines() {
    reads(
        "x,y,\"number of\nsplits\",det\n4,5,1,9\n",
        &[&[4, 5]],
        "ignored the columns number of splits, det",
    );
    reads(
        "\"A title\n\nof 3 lines\"\n\"x\";\"y\";\"a, b\nc\"\n4;5;1\n",
        &[&[4, 5]],
        "as a title",
    );
}

#[test]
fn a_quoted_matrix_may_take_several_lines() {
    reads(
        "matrix\n\"[[1 2]\n [3 7]]\"\n\"[[4 5]\n [5 4]]\"\n",
        &[&[1, 2, 3, 7], &[4, 5, 5, 4]],
        "as a title",
    );
    reads(
        "id,matrix\n1,\"[[1 2]\n [3 7]]\"\n",
        &[&[1, 2, 3, 7]],
        "ignored the columns id",
    );
}

#[test]
fn a_quote_within_a_comment_or_a_cell_opens_nothing() {
    reads(
        "# a 5\" \"disk\n4,5,about \"five\n",
        &[&[4, 5]],
        "ignored the text",
    );
}

#[test]
fn an_operator_after_a_matrix_is_refused() {
    for matrix in [
        "[[2,1],[1,2]]",
        "[2,1;1,2]",
        "{{2, 1}, {1, 2}}",
        "(2, 1)",
        "[[2,1],\n [1,2]]",
        "[2 1]\n[1 2]",
        "A = [2 1; 1 2]",
    ] {
        for operator in [
            "^2",
            " ^ 2",
            "*2",
            " * 2",
            "**2",
            "~",
            "'",
            ".T",
            "ᵀ",
            "²",
            "^-1",
            " + 1",
            "/2",
            ".transpose()",
            " @ B",
        ] {
            assert!(
                read_columns(&format!("{matrix}{operator}\n"), "").is_err(),
                "{matrix}{operator}"
            );
        }
    }
}

#[test]
fn an_operation_on_a_matrix_is_not_skipped_as_a_title() {
    for first in [
        "{{2,1},{1,2}} // MatrixForm // Inverse",
        r"\begin{pmatrix}2&1\\1&2\end{pmatrix}^2",
        "inv([[2,1],[1,2]])",
        "2*[[2,1],[1,2]]",
        "-{{2,1},{1,2}}",
    ] {
        assert!(
            read_columns(&format!("{first}\n4,5\n"), "").is_err(),
            "{first}"
        );
    }
}

#[test]
fn a_remark_or_an_expression_in_brackets_is_no_operator() {
    reads(
        "[[2,1],[1,2]], the first\n[4,5] # a square\n((2^2+1)*4, 2^{3})\n[8,9];\n",
        &[&[2, 1, 1, 2], &[4, 5], &[20, 8], &[8, 9]],
        "ignored the text",
    );
}

#[test]
fn two_announced_rows_are_one_matrix() {
    for heading in [
        "A =\n",
        "ans =\n",
        "2×2 Matrix{Int64}:",
        "Out[1]//MatrixForm=",
    ] {
        reads(
            &format!("{heading}\n     1    20\n     3     7\n\n").repeat(2),
            &[&[1, 20, 3, 7], &[1, 20, 3, 7]],
            "",
        );
    }
}

#[test]
fn three_announced_rows_are_a_table() {
    reads(
        "pairs =\n\n 4 5\n 5 7\n 8 9\n",
        &[&[4, 5], &[5, 7], &[8, 9]],
        "as a title",
    );
}

#[test]
fn a_list_of_stacked_matrices_is_refused() {
    refuses(
        "[\n [ 1 20]\n [ 3  7],\n\n [2 1]\n [1 2]\n]\n",
        "line 2: this is a list of matrices",
    );
}

#[test]
fn a_prompt_before_a_matrix_is_dropped() {
    for prompt in [
        "? M=",
        "? ",
        "gp > ",
        "(12:30) gp > M = ",
        "In[1]:= m = ",
        "In [2]: ",
        "gap> m := ",
        "julia> A = ",
        ">> A = ",
        "octave:1> ",
        "> ",
        ">>> ",
    ] {
        for matrix in ["[1,20;3,7]", "{{1,20},{3,7}}", "[ [ 1, 20 ], [ 3, 7 ] ];;"] {
            reads(&format!("{prompt}{matrix}\n"), &[&[1, 20, 3, 7]], "");
            assert_eq!(
                matoms_text::parse_matrix(&format!("{prompt}{matrix}")),
                Ok([1, 20, 3, 7]),
                "{prompt}{matrix}"
            );
        }
    }
}

#[test]
fn a_float_is_refused_where_digits_may_be_lost() {
    for rounded in [
        "1.2346e+05",
        "1e+08",
        "1e+06",
        "1.0000e+05",
        "1.5e9",
        "1.23457e8",
        "1.E+05",
    ] {
        refuses(&format!("x,y\n{rounded},7\n"), "may have been rounded");
        let error = matoms_text::parse_matrix(&format!("{rounded} 7")).unwrap_err();
        assert!(error.to_string().contains("rounded"), "{rounded}");
    }
}

#[test]
fn a_float_is_read_where_all_digits_are_known() {
    for (exact, value) in [
        ("1e+05", 100_000),
        ("2e9", 2_000_000_000),
        ("1.23456e+05", 123_456),
        ("2.e+01", 20),
    ] {
        reads(&format!("x,y\n{exact},7\n"), &[&[value, 7]], "");
        assert_eq!(
            matoms_text::parse_matrix(&format!("{exact} 7")),
            Ok([value, 7, 7, value])
        );
    }
}

#[test]
fn typeset_spaces_group_digits() {
    for space in ["\u{202f}", "\u{a0}", "\u{2009}", "\u{2007}"] {
        for pair in [
            "[1_500, 2_501]",
            "1_500 2_501",
            "1_500,2_501",
            "(1_500,_2_501)",
            "1_500\t2_501",
        ] {
            let text = pair.replace('_', space);
            reads(&text, &[&[1500, 2501]], "");
            assert_eq!(
                matoms_text::parse_matrix(&text),
                Ok([1500, 2501, 2501, 1500]),
                "{text}"
            );
        }
        let matrix = "[[1_000_000, 2], [3, 40_000]]".replace('_', space);
        reads(&matrix, &[&[1_000_000, 2, 3, 40_000]], "");
    }
}

#[test]
fn no_break_spaces_that_group_nothing_separate_entries() {
    reads("x\u{a0}y\n12\u{a0}137\n", &[&[12, 137]], "");
    reads(
        "[15\u{a0}10]\n[10\u{a0}15]\n",
        &[&[15, 10, 10, 15]],
        "one matrix",
    );
}

#[test]
fn white_space_with_two_readings_is_refused_with_both() {
    for (text, readings) in [
        ("[1 500, 2 501]", "[1500,2501] or [[1,500],[2,501]]"),
        ("[4 000, 4 001]", "[4000,4001] or [[4,000],[4,001]]"),
        ("4 000 4 001", "[4000,4001] or [[4,000],[4,001]]"),
        (
            "100 000 200 000",
            "[100000,200000] or [[100,000],[200,000]]",
        ),
        ("[7, 1 234 567]", "[7,1234567] or [[7,1],[234,567]]"),
        (
            "[12 34567, 12 34568]",
            "[1234567,1234568] or [[12,34567],[12,34568]]",
        ),
        (
            "12\u{2009}34 56\u{2009}78",
            "[1234,5678] or [[12,34],[56,78]]",
        ),
        ("[12\n34, 56\n78]", "[1234,5678] or [[12,34],[56,78]]"),
        ("[12\n34 56\n78]", "[1234,5678] or [[12,34],[56,78]]"),
    ] {
        refuses(text, readings);
        let error = matoms_text::parse_matrix(text).unwrap_err().to_string();
        assert!(error.contains(readings), "{text:?}: {error}");
    }
}

#[test]
fn white_space_with_one_reading_separates_entries() {
    for text in [
        "1 500 2 501",
        "[1 500; 2 501]",
        "1 500\n2 501",
        "1\n500\n2\n501",
        "[1, 500,\n2, 501]",
    ] {
        assert_eq!(
            matoms_text::parse_matrix(text),
            Ok([1, 500, 2, 501]),
            "{text:?}"
        );
    }
    assert_eq!(
        matoms_text::parse_matrix("[15 10, 10 15]"),
        Ok([15, 10, 10, 15])
    );
}

#[test]
fn a_row_of_totals_is_skipped_with_a_note() {
    for text in [
        "name,x,y\na,4,5\nb,5,7\nTotal,9,12\n",
        "x,y,name\n4,5,a\n5,7,b\n9,12,TOTAL\n",
        ",x,y\n0,4,5\n1,5,7\nsum,9,12\n",
        "n,name,x,y\n1,a,4,5\n2,b,5,7\n3,Grand Total,9,12\n",
        "       x   y\n0      4   5\n1      5   7\nTotal  9  12\n",
        "name;x;y\na;4;5\na Total;4;5\nb;5;7\nSumme:;9;12\n",
        "| name | x | y |\n|---|---|---|\n| a | 4 | 5 |\n| b | 5 | 7 |\n| **Total** | 9 | 12 |\n",
        "4 5\n5 7\n9 12 total\n",
        "4,5\n5,7\nTotal,9,12\n",
    ] {
        reads(text, &[&[4, 5], &[5, 7]], "marks a summary");
    }
}

#[test]
fn a_remark_is_no_label_of_totals() {
    for text in ["4 5 not the total\n", "4,5,sum\n", "x,y,total\n4,5,9\n"] {
        reads(text, &[&[4, 5]], "ignored the");
    }
}
