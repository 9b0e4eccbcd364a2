"""`check`, `is_atom` and `factor` give the answers of the command, and take the matrices of many libraries."""

import dataclasses
import itertools
import json
import math
import pickle
import re
import sys
from fractions import Fraction

import numpy
import pandas
import polars
import pytest
import sympy

import matoms

# Not symmetric, so that a transposition would show.
ROWS = ((2, 7), (9, 4))


def product(left, right):
    (a, b), (c, d) = left
    (e, f), (g, h) = right
    return ((a * e + b * g, a * f + b * h), (c * e + d * g, c * f + d * h))


def is_non_unit(matrix):
    """Whether `matrix` has a non-zero determinant and is no unit. Only the two units have entries that add up to 2."""
    (w, x), (y, z) = matrix
    return w * z != x * y and w + x + y + z > 2


def test_verdicts_are_those_of_multiplying_all_small_matrices():
    everything = [((w, x), (y, z)) for w, x, y, z in itertools.product(range(5), repeat=4)]
    non_units = [matrix for matrix in everything if is_non_unit(matrix)]
    atoms = set(non_units) - {product(left, right) for left in non_units for right in non_units}
    for matrix in everything:
        found = matoms.check(matrix)
        assert matoms.is_atom(matrix) is (matrix in atoms)
        assert (found.verdict == "atom") is (matrix in atoms)
        if found.verdict == "non-atom":
            assert product(*found.factors) == matrix
        else:
            assert found.factors is None


@pytest.mark.parametrize("name", ["check", "factor"])
@pytest.mark.parametrize("text", ["2 1", "15 10", "1 0 0 1", "3791 3931", "2^64-1 1 1 2^63+1", "2^61+1 2^61-1"])
def test_the_fields_are_those_of_the_json(command, name, text):
    printed = json.loads(command(name, text, "--json").stdout)
    fields = dataclasses.asdict(getattr(matoms, name)(text))
    # Long numbers are strings there, and only some fields are given when they are empty.
    printed = json.loads(re.sub(r'"(\d{20,})"', r"\1", json.dumps(printed)))
    fields = {key: value for key, value in fields.items() if key in printed or value not in (None, ())}
    assert json.loads(json.dumps(fields, default=str)) == printed


def test_a_limit_shortens_only_the_list():
    whole = matoms.factor(15, 10)
    short = matoms.factor(15, 10, limit=numpy.int8(1))
    assert (whole.lengths, whole.delta_set, whole.elasticity) == ((2, 3, 5), (1, 2), Fraction(5, 2))
    assert short == dataclasses.replace(whole, factorizations=whole.factorizations[:1], truncated=True)


def test_counts_go_beyond_64_bits():
    # The products that give diag(2^40, 2^40) are the orders of forty diag(2,1) and forty diag(1,2).
    assert matoms.factor(2**40, 0, 0, 2**40, limit=0).count == math.comb(80, 40) > 2**64


class Index:
    """An integer of an unknown library, which has nothing but `__index__`."""

    def __index__(self):
        return 2


@pytest.mark.parametrize(
    "given",
    [
        (2, 7, 9, 4),
        (Index(), numpy.uint8(7), sympy.Integer(9), numpy.int64(4)),
        ([[2, 7], [9, 4]],),
        ([2, 7, 9, 4],),
        ("[2, 2^3-1; 9, 4]",),
        (numpy.array(ROWS),),
        (numpy.array(ROWS, dtype=object),),
        (list(numpy.array(ROWS)),),
        (sympy.Matrix(ROWS),),
        (sympy.ImmutableMatrix(ROWS),),
    ],
)
def test_every_way_to_give_a_matrix_gives_the_same_one(given):
    assert matoms.check(*given).matrix == ROWS


def test_matrices_of_sage_are_taken():
    pytest.importorskip("sage")
    from sage.all__sagemath_modules import QQ, ZZ, matrix, vector

    for given in [matrix(ZZ, ROWS), matrix(QQ, ROWS), matrix(ROWS, sparse=True), [vector(row) for row in ROWS]]:
        assert matoms.check(given).matrix == ROWS


def test_numbers_of_sage_are_taken():
    pytest.importorskip("sage")
    from sage.all__sagemath_modules import RR, ZZ, matrix

    assert matoms.check(ZZ(2) ** 64 - 1, ZZ(1)).matrix[0] == (2**64 - 1, 1)
    assert matoms.non_atoms(ZZ(14), max_y=ZZ(30), threads=ZZ(1)).count() == 2
    left, right = matoms.check(ZZ(5), ZZ(4), time_limit=RR(1.5)).factors
    assert matrix(left) * matrix(right) == matrix([[5, 4], [4, 5]])


def test_objects_of_sage_with_other_entries_than_integers_are_refused():
    pytest.importorskip("sage")
    from sage.all__sagemath_modules import QQ, RR, matrix

    for given in [matrix(RR, ROWS), [QQ(1) / 2, 3]]:
        with pytest.raises(TypeError):
            matoms.check(given)


def test_matrices_of_sage_with_another_size_are_refused():
    pytest.importorskip("sage")
    from sage.all__sagemath_modules import ZZ, matrix

    for given in [matrix(ZZ, 3, 3), matrix(ZZ, 2, 1), matrix(ZZ, 1, 4)]:
        with pytest.raises(ValueError, match="two rows of two"):
            matoms.check(given)


@pytest.mark.parametrize(
    "given",
    [
        (2.0, 1),
        (True, 2),
        (numpy.True_, 2),
        (numpy.float64(2), 1),
        (Fraction(2), 1),
        ("2", "1"),
        (numpy.eye(2),),
        (numpy.eye(2, dtype=bool),),
        ({1, 2},),
        ({1: 2, 3: 4},),
        (b"21",),
        (polars.DataFrame({"a": [2, 9], "b": [7, 4]}),),
        (None,),
        (5,),
        (),
        (1, 2, 3),
    ],
)
def test_what_is_no_integer_or_no_matrix_is_a_type_error(given):
    with pytest.raises(TypeError):
        matoms.is_atom(*given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((10**10_000, 1), "limit is 10,000 digits"),
        ((1 << 10_000_000, 1), "limit is 10,000 digits"),
        (("fib(10^9) 1",), "limit is 10,000 digits"),
        ((-1, 1), "negative"),
        (([[1, 2], [3]],), "two rows of two"),
        (([[1, 2], 3],), "two rows of two"),
        ((numpy.ones((4, 1), dtype=int),), "two rows of two"),
        (("1 2 3",), "number of entries is 3"),
    ],
    ids=itertools.count(),
)
def test_what_is_out_of_range_is_a_value_error(given, message):
    with pytest.raises(ValueError, match=message):
        matoms.is_atom(*given)


def test_a_singular_matrix_is_refused_with_the_message_of_the_command(command):
    with pytest.raises(ValueError, match="singular") as singular:
        matoms.factor(2, 2)
    assert command("factor", 2, 2, status=2).stderr == f"error: {singular.value}\n"


def test_too_many_divisors_are_undecided_with_the_message_of_the_command(command):
    with pytest.raises(matoms.Undecided) as many:
        matoms.factor(3791, 3931, max_divisors=3)
    assert command("factor", 3791, 3931, "--max-divisors", 3, status=1).stderr == f"error: {many.value}\n"
    assert type(pickle.loads(pickle.dumps(many.value))) is matoms.Undecided


def test_a_time_limit_of_zero_leaves_a_matrix_undecided():
    with pytest.raises(matoms.Undecided, match="time limit"):
        matoms.factor(3791, 3931, time_limit=0)


def test_a_time_limit_must_be_a_number():
    with pytest.raises(ValueError, match="time_limit"):
        matoms.check(2, 1, time_limit=float("nan"))


def test_results_pickle_and_compare_by_value():
    for result in [matoms.check(5, 4), matoms.factor(15, 10)]:
        assert {pickle.loads(pickle.dumps(result))} == {result}
    assert matoms.check(5, 4) != matoms.check(4, 5)


def test_results_print_as_the_command_does(command):
    assert f"{matoms.check(5, 4)}\n" == command("check", 5, 4).stdout
    assert f"{matoms.factor(15, 10)}\n" == command("factor", 15, 10).stdout


def test_a_notebook_is_shown_the_factors_in_latex():
    squares = [rf"\begin{{pmatrix}} {a} & {b} \\ {b} & {a} \end{{pmatrix}} " * 2 for a, b in [(1, 2), (2, 1)]]
    assert squares[0].strip() in matoms.check(5, 4)._repr_latex_()
    assert squares[1] in matoms.factor(5, 4)._repr_latex_()


def test_a_long_product_is_printed_short():
    assert len(repr(matoms.factor(1, 50_000, 0, 1))) < 1000


def test_whatever_has_labels_is_read_by_them():
    rows = list(matoms.non_atoms(5, 7, family="general"))
    frame = pandas.DataFrame(rows)
    expected = [((row.w, row.x), (row.y, row.z)) for row in rows]
    assert list(frame.columns) == ["z", "w", "x", "y"]
    assert [verdict.matrix for verdict in frame.apply(matoms.check, axis=1)] == expected
    for labelled in [
        frame.to_dict("records"),
        frame.itertuples(),
        frame.to_records(),
        polars.DataFrame(rows).to_dicts(),
    ]:
        assert [matoms.check(row).matrix for row in labelled] == expected


def test_other_labels_that_rise_keep_their_order():
    for series in [pandas.Series([1, 20, 3, 7]), pandas.Series([1, 20, 3, 7], list("abcd"))]:
        assert matoms.check(series).matrix == ((1, 20), (3, 7))


def test_labels_that_leave_the_order_in_doubt_are_refused():
    for labels in ["acbd", "zwxa", "xyxy", [0, 2, 1, 3]]:
        with pytest.raises(ValueError, match="labels"):
            matoms.check(pandas.Series([1, 20, 3, 7], list(labels)))


@pytest.fixture
def pari():
    # This package, like flint and fpylll, comes late to a new Python.
    return pytest.importorskip("cypari2").Pari()


@pytest.fixture
def flint():
    return pytest.importorskip("flint")


def test_matrices_of_pari_flint_and_fpylll_are_taken(pari, flint):
    fpylll = pytest.importorskip("fpylll")
    rows = [[1, 20], [3, 7]]
    for matrix in [
        pari("[1,20;3,7]"),
        pari("[[1,20],[3,7]]"),
        flint.fmpz_mat(rows),
        fpylll.IntegerMatrix.from_matrix(rows),
    ]:
        assert matoms.check(matrix).matrix == ((1, 20), (3, 7))


def test_pairs_of_pari_and_flint_are_bisymmetric_matrices(pari, flint):
    for pair in [[pari(4), pari(5)], pari("[4,5]"), [flint.fmpz(4), flint.fmpz(5)]]:
        assert matoms.check(pair).matrix == ((4, 5), (5, 4))


def test_objects_of_pari_and_flint_that_are_no_integer_matrices_are_refused(pari, flint):
    rows = [[1, 20], [3, 7]]
    for wrong in [pari(4), pari("Mod([1,2;3,4],5)"), pari("[1/2,2;3,4]"), flint.nmod_mat(rows, 5)]:
        with pytest.raises(TypeError):
            matoms.check(wrong)


def test_a_matrix_of_pari_with_another_size_is_refused(pari):
    with pytest.raises(ValueError, match="two rows"):
        matoms.check(pari("[1,2,3;4,5,6]"))


def test_a_matrix_over_a_finite_field_is_refused():
    pytest.importorskip("sage")
    from sage.all__sagemath_modules import GF, Zmod, matrix

    for ring in [GF(5), Zmod(6)]:
        with pytest.raises(TypeError, match="residue class"):
            matoms.check(matrix(ring, [[1, 2], [3, 4]]))


def test_entries_go_beyond_what_str_converts(command):
    x, y = 10**9999 - 1, 10**9999 + 1
    found = matoms.check(x, y)
    assert found == matoms.check("10^9999-1 10^9999+1") == matoms.check(sympy.Matrix([[x, y], [y, x]]))
    assert product(*found.factors) == found.matrix == ((x, y), (y, x))
    assert f"{found}\n" == command("check", "10^9999-1", "10^9999+1").stdout
    assert "9" * 9999 in found._repr_latex_()


def test_atoms_with_long_entries_are_recognised():
    assert matoms.is_atom(2**33_000 + 1, 2**33_000 - 1)
    assert [n for n in range(1, 15) if matoms.is_atom(math.factorial(n), math.factorial(n) + 1)] == [1, 2, 3, 5, 12]


def test_known_primes_settle_a_determinant_that_cannot_be_factored():
    p, q = 2**521 - 1, 2**607 - 1
    # The determinant of [x,x+1] is −(2x + 1) = −pq.
    x = p * q // 2
    with pytest.raises(matoms.Undecided, match="time limit"):
        matoms.factor(x, x + 1, time_limit=0.1, primes=[p * q, 7])
    assert not matoms.is_atom(x, x + 1, primes=numpy.array([p], dtype=object))
    found = matoms.factor(x, x + 1, primes=[q])
    assert (found.probable_primes, found.probable_prime) == ((p, q), q)
    assert f"{p} and {q} being prime" in repr(found)
    assert [(left[0], right[0]) for left, right in found.splits] == [((p // 2, p // 2 + 1), (q // 2 + 1, q // 2))]


def test_a_known_prime_below_two_is_refused():
    with pytest.raises(ValueError, match="least is 2"):
        matoms.check(4, 5, primes=[1])


def test_a_composite_that_cannot_be_factored_proves_a_non_atom():
    x = 2**1060 - 1
    found = matoms.check(x, x + 1, time_limit=0.5)
    assert (found.verdict, found.factors, found.composite) == ("non-atom", None, 2 * x + 1)
    assert pow(found.witness, 2 * x, 2 * x + 1) != 1
    assert "the split is unknown" in repr(found)
    # It would outlast the test if it looked for a split.
    assert not matoms.is_atom(x, x + 1, time_limit=10**6)


def test_a_split_that_takes_more_than_a_moment_is_still_found():
    x = (2**61 - 1) * (2**89 - 1) // 2
    found = matoms.check(x, x + 1)
    assert product(*found.factors) == found.matrix


def test_a_string_may_have_grouped_digits():
    assert matoms.check("[1\u202f500, 2\u202f501]").matrix == ((1500, 2501), (2501, 1500))


def test_a_string_with_two_readings_is_refused():
    with pytest.raises(ValueError, match=r"\[1500,2501\] or \[\[1,500\],\[2,501\]\]"):
        matoms.check("[1 500, 2 501]")


def test_a_coprime_bisymmetric_matrix_has_invariants_up_to_order():
    found = matoms.factor(3791, 3931, limit=0)
    assert (found.count, found.unordered, found.catenary_degree, len(found.splits)) == (436, 16, 3, 35)
    assert r"|\mathsf{Z}| = 16" in found._repr_latex_()


def test_another_matrix_has_splits_but_no_invariants_up_to_order():
    found = matoms.factor(15, 10)
    assert (found.unordered, found.catenary_degree, len(found.splits)) == (None, None, 22)
    assert r"\mathsf{Z}" not in found._repr_latex_()


def test_the_splits_of_a_matrix_are_its_rows_in_the_table_of_factorizations():
    found = matoms.factor(3791, 3931, limit=0)
    rows = [((row.a, row.b), (row.c, row.d)) for row in matoms.factorizations(3791) if row.y == 3931]
    assert [(left[0], right[0]) for left, right in found.splits] == rows


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_an_interrupt_stops_the_work_too(python):
    process = python("""
        import matoms, os, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # A long test for a prime, the curves, and the sieve.
        for odd in [2**21701 - 1, (2**521 - 1) * (2**607 - 1), (2**89 - 1) * (2**127 - 1)]:
            threading.Timer(0.7, os.kill, [os.getpid(), signal.SIGINT]).start()
            try:
                matoms.check(odd // 2, odd // 2 + 1, time_limit=1000)
            except KeyboardInterrupt:
                deadline = time.monotonic() + 3
                while len(os.listdir("/proc/self/task")) > 1 and time.monotonic() < deadline:
                    time.sleep(0.01)
                print(len(os.listdir("/proc/self/task")))
    """)
    assert process.communicate(timeout=30) == ("1\n1\n1\n", "")
