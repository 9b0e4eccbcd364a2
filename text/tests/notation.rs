//! Tests that single numbers and matrices are read as people and their programs write them.

use matoms_text::{MatrixError, NumberError, parse_bound, parse_matrix};

#[test]
fn expressions_have_their_usual_values() {
    for (text, value) in [
        ("10^6", 1_000_000),
        ("2**61 - 1", 2_305_843_009_213_693_951),
        ("2⁶¹−1", 2_305_843_009_213_693_951),
        ("2^64-1", 18_446_744_073_709_551_615),
        ("2^3^2", 512),
        ("-2^2+5", 1),
        ("2+3*4^2", 50),
        ("100-10-1", 89),
        ("64/4/2", 8),
        ("(3^5-1)/2", 121),
        ("4·10^{5}", 400_000),
        ("1e6+1_000", 1_001_000),
        ("(0-1)^1000001+2", 1),
    ] {
        assert_eq!(parse_bound(text), Ok(value), "{text}");
    }
}

#[test]
fn a_faulty_expression_is_refused_with_its_cause() {
    use NumberError::*;
    let deep = format!("{}2^2{}", "(".repeat(100_000), ")".repeat(100_000));
    for (text, error) in [
        ("2^64", TooLarge),
        ("9^9^9^9", TooLarge),
        ("2^3-9", Negative),
        ("2^5/3", Fractional),
        ("2^-1", Fractional),
        ("1/0", Fractional),
        ("2^", NotANumber),
        ("2^n", NotANumber),
        ("(2^3", NotANumber),
        ("2^3 4", NotANumber),
        (&deep, NotANumber),
    ] {
        assert_eq!(parse_bound(text), Err(error), "{text}");
    }
}

#[test]
fn every_program_writes_the_same_matrix() {
    for text in [
        "1 20 3 7",
        "[1 20]\n[3  7]",
        "matrix(ZZ,[[1,20],[3,7]])",
        "A = matrix(ZZ, 2, 2, [1, 20, 3, 7])",
        "sage: Matrix(QQ, 2, [1, 20, 3, 7], sparse=True)",
        "matrix([(1, 20), (3, 7)])",
        "Matrix([\n[1, 20],\n[3,  7]])",
        "MutableDenseMatrix([[Integer(1), Integer(20)], [Integer(3), Integer(7)]])",
        "⎡1  20⎤\n⎢     ⎥\n⎣3  7 ⎦",
        "%1 = [1, 20; 3, 7]",
        "Mat([1,20;3,7])",
        "[[ 1 20]\n [ 3  7]]",
        "np.array([[ 1., 20.],\n       [ 3.,  7.]], dtype=float32)",
        "[[1.e+00 2.e+01]\n [3.e+00 7.e+00]]",
        "[[np.int64(1), np.int64(20)], [np.int64(3), np.int64(7)]]",
        "Out[1]= {{1, 20}, {3, 7}}",
        "MatrixForm[{{1, 20}, {3, 7}}]",
        "{{1, 20}, {3, 7}} // MatrixForm",
        "     [,1] [,2]\n[1,]    1   20\n[2,]    3    7",
        r"\begin{pmatrix}1&20\\3&7\end{pmatrix}",
        r"\begin{pmatrix}1&20\3&7\end{pmatrix}",
        r"$A = \begin{bmatrix} 1 & 2^{2} \cdot 5 \\[2pt] 3 & 2^{3} - 1 \\ \end{bmatrix}$",
        r"\left[\begin{matrix}1 & 20\\3 & 7\end{matrix}\right]",
        "\\left(\\begin{array}{rr}\n1 & 20 \\\\\n3 & 7\n\\end{array}\\right)",
        r"\pmatrix{ 1&20\cr 3&7\cr }",
        r"\pmx{1}{20}{3}{2^{3}-1}",
        "[[1,20],[3,7]] is a non-atom, [[1,0],[0,1]]·[[1,20],[3,7]]",
        "((1, (2^2+1)*4), (3, 2^3 - 1))",
        "1 2^4 + 4 (2^3+1)/3 2**3-1",
    ] {
        assert_eq!(parse_matrix(text), Ok([1, 20, 3, 7]), "{text}");
    }
}

#[test]
fn commas_that_cannot_group_digits_separate_entries() {
    for text in [
        "[[1,100], [100,1]]",
        "[1,100; 100,1]",
        "[1,100, 100,1]",
        "[1,100]",
        "1, 100",
    ] {
        assert_eq!(parse_matrix(text), Ok([1, 100, 100, 1]), "{text}");
    }
}

#[test]
fn latex_may_group_digits() {
    assert_eq!(
        parse_matrix(r"\begin{pmatrix}1\,000&2\\3&4{,}500\end{pmatrix}"),
        Ok([1000, 2, 3, 4500])
    );
}

#[test]
fn commas_that_could_group_digits_are_refused() {
    for text in [
        "[1,000, 1,001]",
        "1,000 1,001",
        "(1,234 5,678)",
        "[1,000,1,001]",
        "1,000",
        "[[1,234, 5], [6, 7]]",
    ] {
        assert!(
            matches!(parse_matrix(text), Err(MatrixError::Ambiguous(_))),
            "{text}"
        );
    }
}

#[test]
fn a_vector_is_no_matrix() {
    for text in [
        "Matrix([5, 4])",
        "Matrix([1, 2, 3, 4])",
        "{{5}, {4}}",
        r"\begin{pmatrix}5&4\end{pmatrix}",
    ] {
        assert_eq!(parse_matrix(text), Err(MatrixError::Shape), "{text}");
    }
}

#[test]
fn a_call_that_could_change_the_matrix_is_refused() {
    // R fills a matrix by columns.
    for text in [
        "matrix(GF(5), [[1,2],[3,7]])",
        "matrix(ZZ, 1, 4, [1,2,3,7])",
        "matrix(c(1,2,3,7), 2)",
        "array([[1,2],[3,7]]).T",
    ] {
        assert!(
            matches!(parse_matrix(text), Err(MatrixError::Argument(_))),
            "{text}"
        );
    }
}

#[test]
fn a_bad_entry_or_an_operation_on_the_matrix_is_refused() {
    for text in [
        "5 -4",
        "2^61 +1",
        "1,,2",
        "[[1.23456789e+15 1], [2 3]]",
        "2*[[1,2],[3,7]]",
        "[[1,2],[3,7]]^2",
    ] {
        assert!(
            matches!(parse_matrix(text), Err(MatrixError::Entry { .. })),
            "{text}"
        );
    }
}
