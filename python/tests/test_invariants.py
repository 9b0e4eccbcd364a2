"""The columns that hold sets or fractions are right however they are read, and so are running totals."""

import itertools
from fractions import Fraction

import pyarrow
import pytest

import matoms


def test_general_invariants_are_those_of_factor_however_they_are_read():
    table = matoms.invariants(280, max_y=291, family="general")
    table = table.select("z", "w", "x", "y", "lengths", "delta_set", "elasticity")
    rows = list(table)
    assert max(row.lengths[-1] for row in rows) > 64
    for row in rows:
        found = matoms.factor(row, limit=0)
        assert row[4:] == (found.lengths, found.delta_set, found.elasticity)
    assert list(table.to_pandas().itertuples(index=False, name=None)) == [tuple(row) for row in rows]
    arrow = pyarrow.table(table).to_pylist()
    from_arrow = [(tuple(row["lengths"]), tuple(row["delta_set"]), Fraction(row["elasticity"])) for row in arrow]
    assert from_arrow == [row[4:] for row in rows]


def test_general_lengths_are_those_of_the_command(command):
    lines = command("list", "lengths", "--family", "general", "--to", 20, "--max-y", 20).stdout.splitlines()
    as_csv = []
    for lengths, *numbers in matoms.lengths(1, 20, max_y=20, family="general"):
        cells = [" ".join(map(str, lengths)), *map(str, numbers)]
        as_csv.append(",".join(cells))
    assert as_csv == lines[1:]


def test_running_totals_are_the_sums_of_the_rows_so_far():
    census = matoms.census(5, 60)
    expected = itertools.accumulate(row.non_atoms for row in census)
    assert [row.non_atoms for row in census.cumulative()] == list(expected)


def test_running_totals_need_a_table_of_counts():
    with pytest.raises(ValueError, match="a table of counts"):
        matoms.non_atoms(14).cumulative()


def test_running_totals_of_records_are_refused():
    with pytest.raises(ValueError, match="before records"):
        matoms.census(14).records("atoms").cumulative()


def test_a_running_total_that_overflows_is_an_error():
    with pytest.raises(ValueError, match="total of atoms"):
        list(matoms.census(1, 5, max_y=2**63).cumulative())


def test_splits_is_the_table_of_factorizations():
    assert matoms.splits(14) == matoms.factorizations(14)
    assert list(matoms.run(1, 14, out="folder").splits(14)) == list(matoms.factorizations(14))
