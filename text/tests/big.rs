//! Tests of numbers with up to 10,000 digits, and of the functions that people write them with.

use matoms_text::{
    MatrixError, NumberError, ReadSettings, TableReader, parse_big, parse_big_matrix, parse_bound,
};

#[test]
fn factorials_and_fibonacci_numbers_have_their_values() {
    for (text, value) in [
        ("0!", "1"),
        ("25!", "15511210043330985984000000"),
        ("factorial(5) + 1", "121"),
        ("2^3!", "64"),
        ("3!^2", "36"),
        ("(2+3)!/3!", "20"),
        ("fib(0)", "0"),
        ("fib(100)", "354224848179261915075"),
        ("fibonacci(fib(7))", "233"),
        ("10^20000/10^19999", "10"),
        ("1e20", "100000000000000000000"),
    ] {
        assert_eq!(parse_big(text).unwrap().to_string(), value, "{text}");
    }
}

#[test]
fn a_malformed_factorial_or_call_is_no_number() {
    for text in ["5!!", "!5", "fib(5", "fib()", "fib(-1)", "(-1)!", "fib 5"] {
        assert_eq!(parse_big(text), Err(NumberError::NotANumber), "{text}");
    }
}

#[test]
fn a_bound_may_be_a_factorial_that_fits_in_64_bits() {
    assert_eq!(parse_bound("10!"), Ok(3_628_800));
    assert_eq!(parse_bound("21!"), Err(NumberError::TooLarge));
}

#[test]
fn a_number_may_have_ten_thousand_digits() {
    let nines = "9".repeat(10_000);
    for text in [
        &nines,
        "10^10000-1",
        &format!("00{nines}"),
        &format!("{nines}*1"),
    ] {
        assert_eq!(parse_big(text).unwrap().to_string(), nines);
    }
}

#[test]
fn a_number_of_more_than_ten_thousand_digits_is_refused() {
    let long = [
        "1".repeat(1_000_000),
        "1".repeat(1_000_000) + "+1",
        "9".repeat(10_000) + "+1",
    ];
    let towers = [
        "10^10000",
        "100000!",
        "(10^9)!",
        "fib(10^9)",
        "fib(200000)",
        "9^9^9^9",
        "2^2^31",
        "(9999!)!",
    ];
    for text in towers.into_iter().chain(long.iter().map(String::as_str)) {
        assert_eq!(
            parse_big_matrix(&format!("1 {text}")),
            Err(MatrixError::Digits(text.into()))
        );
    }
}

#[test]
fn calls_keep_their_parentheses_within_a_matrix() {
    for text in [
        "fib(5) (2+1)!",
        "[fib( 5 ), 3!]",
        "(fib(5),(3)!)",
        "{{fib(5), 3!}, {3!, fib(2+3)}}",
        "[5,3!;6,(fib(5)+5)/2]",
    ] {
        assert_eq!(
            parse_big_matrix(text),
            Ok([5_u8, 6, 6, 5].map(Into::into)),
            "{text}"
        );
    }
}

fn reader(text: &str) -> TableReader<'_> {
    TableReader::new(text.as_bytes(), ReadSettings::new(&[&["x", "y"]])).unwrap()
}

/// Tables whose one row is 2⁶⁴ and 23.
const TABLES_WITH_LONG_VALUE: [&str; 4] = [
    "x;y\n18446744073709551616;23\n",
    "2^64,4!-1\n",
    "[2^64, fib(8)+2]\n",
    "18 446 744 073 709 551 616\t23\n",
];

#[test]
fn a_table_gives_long_values_to_a_caller_that_asks_for_them() {
    for text in TABLES_WITH_LONG_VALUE {
        let row = reader(text).big().next().unwrap().unwrap();
        assert_eq!(row.values, [1_u128 << 64, 23].map(Into::into), "{text}");
    }
}

#[test]
fn a_table_refuses_long_values_by_default() {
    for text in TABLES_WITH_LONG_VALUE {
        let error = reader(text).next().unwrap().unwrap_err();
        assert!(error.to_string().contains("2^64 − 1"), "{text}");
    }
}

#[test]
fn a_table_refuses_a_long_value_that_is_too_long_or_may_be_rounded() {
    for (text, cause) in [
        ("x,y\n1,10^10000\n", "10,000 digits"),
        ("x,y\n1,1.5E+30\n", "rounded"),
        ("1,1e30", "rounded"),
    ] {
        let error = reader(text).big().next().unwrap().unwrap_err();
        assert!(error.to_string().contains(cause), "{text}");
    }
}
