"""The tables have the right rows, whether they are read as named tuples, as a data frame or as an Arrow stream."""

import collections
import itertools
import math
import pickle

import duckdb
import polars
import pyarrow
import pytest

import matoms

NAMES = ["census", "factorizations", "non_atoms", "atoms"]


def non_atoms_by_multiplying(top):
    """The coprime [x,y] = [a,b]·[c,d] with x < y, and x up to `top`."""
    pairs = [(a, b) for a in range(1, top) for b in range(a + 1, top)]
    products = {(a * d + b * c, a * c + b * d) for a, b in pairs for c, d in pairs}
    return sorted((x, y) for x, y in products if x <= top and math.gcd(x, y) == 1)


def test_the_non_atoms_are_those_of_multiplying():
    assert list(matoms.non_atoms(1, 30)) == non_atoms_by_multiplying(30)


def test_the_atoms_are_the_other_coprime_matrices():
    coprime = {(x, y) for x in range(1, 31) for y in range(x + 1, 301) if math.gcd(x, y) == 1}
    assert list(matoms.atoms(1, 30, max_y=300)) == sorted(coprime - set(non_atoms_by_multiplying(30)))


def test_the_census_counts_the_non_atoms_of_each_x():
    counts = collections.Counter(x for x, _ in non_atoms_by_multiplying(30))
    assert [row.non_atoms for row in matoms.census(1, 30)] == [counts[x] for x in range(1, 31)]


def test_every_split_is_of_a_non_atom():
    assert all(matoms.check(row).verdict == "non-atom" for row in matoms.factorizations(30))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("family", "stop"), [("bisymmetric", 150), ("general", 11)])
@pytest.mark.parametrize("max_y", [None, 100, 0])
def test_every_reader_gets_the_rows_of_the_command(command, name, family, stop, max_y):
    flags = [] if max_y is None else ["--max-y", max_y]
    heading, *lines = command("list", name, "--family", family, "--from", 3, "--to", stop, *flags).stdout.split()
    rows = [tuple(int(value, 0) for value in line.split(",")) for line in lines]
    ours = getattr(matoms, name)(3, stop, max_y=max_y, family=family, threads=2)
    assert ours.columns == tuple(heading.split(",")) == tuple(pyarrow.schema(ours).names)
    assert list(ours) == rows
    assert ours.count() == len(rows)
    assert list(zip(*pyarrow.table(ours).to_pydict().values(), strict=True)) == rows
    assert polars.DataFrame(ours).rows() == rows
    assert duckdb.sql("from ours").fetchall() == rows


def test_an_endless_table_gives_its_first_rows():
    endless = matoms.factorizations(1, 10**8)
    assert next(iter(endless))._asdict() == {"x": 4, "y": 5, "a": 1, "b": 2, "c": 2, "d": 1}
    assert pyarrow.RecordBatchReader.from_stream(endless).read_next_batch()["y"][0].as_py() == 5
    assert duckdb.sql("select y from endless limit 2").fetchall() == [(5,), (7,)]
    assert repr(endless).endswith("…")


def test_counts_go_beyond_64_bits():
    # There is no non-atom with x ≤ 3, so the atoms are the coprime pairs.
    top = 2**64 - 1
    assert matoms.atoms(1, 3, max_y=top).count() == (top - 1) + (top - 1) // 2 + (top - top // 3 - 2) > 2**64


def test_a_count_beyond_int64_is_an_error_in_arrow():
    with pytest.raises(pyarrow.ArrowException, match="too large for Arrow's int64"):
        pyarrow.table(matoms.census(1, max_y=2**64 - 1))


def test_a_table_pickles_and_equals_one_with_the_same_question():
    table = pickle.loads(pickle.dumps(matoms.non_atoms(14)))
    assert table == matoms.non_atoms(14, 14, threads=1) != matoms.atoms(14)


def test_rows_pickle_and_keep_their_columns():
    rows = pickle.loads(pickle.dumps(list(matoms.non_atoms(14))))
    assert [(row.x, row.y) for row in rows] == [(14, 19), (14, 25), (14, 41)]
    assert isinstance(rows[0], matoms.Row)
    assert repr(rows[0]) == "Row(x=14, y=19)"


def test_a_notebook_is_shown_a_table_in_latex():
    assert r"x & y \\ \hline 14 & 19 \\ 14 & 25 \\ 14 & 41 \end{array}" in matoms.non_atoms(14)._repr_latex_()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"start": 0}, ValueError, "starts at 1"),
        ({"start": 1, "stop": 10**8 + 1}, ValueError, "limit of 100,000,000"),
        ({"start": 5, "stop": 4}, ValueError, "is above"),
        ({"start": 1, "stop": 1e3}, TypeError, "stop must be an integer"),
        ({"start": True}, TypeError, "not bool"),
        ({"start": 1, "max_y": -1}, ValueError, "max_y -1 is negative"),
        ({"start": 4001, "family": "general"}, ValueError, "limit of 4000"),
        ({"start": 1, "family": "all"}, ValueError, "possible values"),
        ({"start": 1, "threads": 0}, ValueError, "4096"),
    ],
    ids=itertools.count(),
)
def test_bad_arguments_fail_at_the_call(arguments, error, message):
    with pytest.raises(error, match=message):
        matoms.census(**arguments)


def test_a_requested_schema_must_have_the_columns_of_the_table():
    table = matoms.non_atoms(14)
    own = pyarrow.schema(table)
    assert pyarrow.RecordBatchReader.from_stream(table, schema=own).read_all()["y"].to_pylist() == [19, 25, 41]
    for fields in [[own[1], own[0]], [own[0]], [*own, pyarrow.field("a", pyarrow.int64())]]:
        with pytest.raises(ValueError, match="has the columns x, y"):
            pyarrow.RecordBatchReader.from_stream(table, schema=pyarrow.schema(fields))


def test_a_damaged_file_is_no_bad_input_to_an_arrow_reader():
    folder = matoms.run(1, 50)
    with open("results/factorizations/000000001-000000050.parquet", "ab") as file:
        file.write(b"x")
    with pytest.raises(OSError, match="damaged"):
        pyarrow.table(folder.factorizations())


# The values in the next four tests were found by trial of all factors.
def test_the_records_of_the_invariants_are_the_known_ones():
    square = matoms.invariants(1, 100, max_y=100)
    assert list(square.records("splits").select("x", "y")) == [(4, 5), (13, 17), (29, 31), (37, 47), (61, 79), (83, 97)]
    assert square.select("x").records("splits").count() == 6


def test_the_sets_of_lengths_are_the_known_ones_however_they_are_read():
    sets = [((2,), 810, 4, 5), ((3,), 59, 13, 14), ((2, 3), 24, 29, 34), ((4,), 6, 40, 41), ((3, 4), 1, 92, 97)]
    table = matoms.lengths(1, 100, max_y=100)
    assert list(table) == list(table.to_pandas().itertuples(index=False)) == sets
    assert pyarrow.table(table)["lengths"].to_pylist() == [list(row[0]) for row in sets]
    assert "<td>{2, 3}</td><td>24</td>" in table._repr_html_()
    assert r"\{2, 3\}" in table._repr_latex_()


def test_the_atoms_by_height_are_the_known_ones():
    assert [row.atoms for row in matoms.heights(1, 8)] == [0, 1, 2, 2, 3, 2, 5, 3]


def test_the_candidates_by_determinant_are_the_known_ones():
    assert list(matoms.candidates(54)) == [(54, 1, 1, 5, 11, 1)]
    assert list(matoms.determinants(70)) == [(70, 1, 1, 0)]


def test_records_and_selections_of_unfit_columns_are_refused():
    square = matoms.invariants(1, 100, max_y=100)
    for wrong in [lambda: square.records("lengths"), lambda: square.select(), lambda: square.select("z")]:
        with pytest.raises(ValueError, match=r"--records|--columns"):
            wrong()


@pytest.mark.parametrize("table", [matoms.factorizations(1, 300), matoms.census(1, 9), matoms.invariants(1, 3)])
def test_pandas_gets_the_rows_and_may_change_them(table):
    frame = table.to_pandas()
    assert tuple(frame.columns) == table.columns
    assert list(frame.itertuples(index=False)) == list(table)
    assert frame["x"].dtype == "int64"
    frame.loc[:, "x"] = 0
