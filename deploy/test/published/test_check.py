"""check.py accepts right folders, refuses wrong ones, and claims no more than it has checked."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from math import gcd
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import pytest
from folders import Row, forging, matoms, restate


class Outcome(NamedTuple):
    """How a run of check.py ended, and what it printed."""

    status: int
    output: str
    errors: str

    def last_line(self) -> str:
        """The conclusion of a run, which must have succeeded."""
        assert self.status == 0, self.errors
        return self.output.splitlines()[-1]

    def is_wrong(self, cause: str) -> bool:
        return self.status == 1 and self.errors.startswith("WRONG: ") and cause in self.errors


Check = Callable[..., Outcome]
Copy = Callable[[str], Path]


@pytest.fixture(scope="session")
def checker(published: Path) -> ModuleType:
    """The check.py that was published, loaded once, since a process for each test would take far longer."""
    spec = importlib.util.spec_from_file_location("check", published / "splits/check.py")
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules["check"] = module
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def check(checker: ModuleType, capsys: pytest.CaptureFixture[str]) -> Check:
    """Runs check.py on a published folder. By default it searches no x again."""

    def run(folder: Path, flags: str = "--sample 0") -> Outcome:
        try:
            status = checker.main([str(folder / "results"), *flags.split()])
        except SystemExit as ended:
            status = ended.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def copy(published: Path, tmp_path: Path) -> Copy:
    """Copies the publication with a given name, for a test that changes it."""
    return lambda name: Path(shutil.copytree(published / name, tmp_path / name))


def second_split_of_a_matrix(rows: list[Row]) -> int:
    """The index of the first row that has the same matrix as the row before it."""
    matrices = [(row.get("z"), row.get("w"), row["x"], row["y"]) for row in rows]
    return next(index for index in range(1, len(rows)) if matrices[index] == matrices[index - 1])


# What it says of right folders.


@pytest.mark.parametrize("name", ["splits", "two-parts", "non-atoms", "counts"])
def test_by_default_a_small_range_is_proved(check: Check, published: Path, name: str) -> None:
    assert check(published / name, "").last_line().startswith("Proved: ")


@pytest.mark.parametrize("name", ["general-splits", "general-non-atoms", "general-counts"])
def test_the_general_family_is_recomputed_and_not_proved(check: Check, published: Path, name: str) -> None:
    assert check(published / name, "").last_line().startswith("Recomputed: ")


def test_stored_splits_are_proved_without_a_search(check: Check, published: Path) -> None:
    assert check(published / "splits").last_line().startswith("Proved: ")


@pytest.mark.parametrize("name", ["non-atoms", "counts"])
def test_a_count_does_not_vouch_for_the_non_atoms(check: Check, published: Path, name: str) -> None:
    outcome = check(published / name, "--from 100 --to 102")
    assert re.match(r"Only repeated, NOT checked: that \S+ = \S+ has exactly [\d,]+ non-atoms", outcome.last_line())
    assert "\nCounted: " in outcome.output
    assert "\nSearched again: 3 of the " in outcome.output


@pytest.mark.parametrize("name", ["splits", "counts", "general-splits"])
def test_without_a_count_the_splits_are_only_repeated(check: Check, published: Path, name: str) -> None:
    outcome = check(published / name, "--no-count --sample 1")
    assert re.match(r"Only repeated, NOT checked: that \S+ = \S+ has exactly [\d,]+ splits", outcome.last_line())
    assert "Counted" not in outcome.output
    assert "Proved" not in outcome.output


def test_the_time_of_the_count_is_said_first(check: Check, published: Path) -> None:
    assert check(published / "two-parts").output.startswith("The count comes last, and will take about ")


def test_the_printed_seed_draws_the_same_sample(check: Check, published: Path) -> None:
    first = check(published / "counts", "--no-count --sample 5").output
    (flags,) = re.findall(r"--sample 5 --seed \d+", first)
    assert check(published / "counts", f"--no-count {flags}").output == first


def test_by_default_a_large_x_gets_a_small_sample(checker: ModuleType, published: Path) -> None:
    folder = checker.Folder(published / "counts/results")
    folder.last = 10**7
    assert len(checker.choose_positions(folder, checker.parse_options(["results"]))) == 1


@pytest.mark.parametrize("flags", ["--from 49", "--to 601", "--from 99 --to 98", "--sample -1", "--sample 1.5"])
def test_a_bad_request_is_no_verdict_on_the_folder(check: Check, published: Path, flags: str) -> None:
    assert check(published / "counts", flags).status == 2


def test_hidden_files_are_ignored(check: Check, copy: Copy) -> None:
    folder = copy("two-parts")
    for name in ["census/._000001022-000001023.parquet", "factorizations/.DS_Store", "__MACOSX/a.parquet"]:
        (folder / "results" / name).parent.mkdir(exist_ok=True)
        (folder / "results" / name).write_bytes(b"\0\5\26\7")
    matoms("verify", folder / "results")
    assert check(folder).last_line().startswith("Proved: ")


@pytest.mark.parametrize("name", ["two-parts", "general-splits"])
def test_it_runs_on_the_oldest_versions_that_it_names(published: Path, name: str) -> None:
    python = Path(os.environ["REFEREE"], "bin/python")
    if not subprocess.check_output([python, "--version"], text=True).startswith("Python 3.9."):
        pytest.skip("Python 3.9 is not installed")
    printed = subprocess.check_output([python, "check.py", "results"], cwd=published / name, text=True, timeout=100)
    assert printed.splitlines()[-1].startswith(("Proved: ", "Recomputed: "))


# Its mathematics.


def test_both_counts_and_the_search_agree_with_plain_multiplication(checker: ModuleType) -> None:
    limit = 130
    splits: dict[int, set[tuple[int, frozenset[tuple[int, int]]]]] = {x: set() for x in range(1, limit + 1)}
    for a in range(1, limit):
        for b in range(a + 1, limit):
            for d in range(1, limit // b + 1):
                for c in range(d + 1, (limit - b * d) // a + 1):
                    x, y = a * c + b * d, a * d + b * c
                    if gcd(x, y) == 1:
                        splits[x].add((y, frozenset([(a, b), (d, c)])))

    total = 0
    for x, of_x in splits.items():
        total += len(of_x)
        found = checker.joined(checker.Bisymmetric().search((x,)))
        assert sorted(found.tolist()) == sorted(y for y, _ in of_x)
        assert checker.count_one(x) == len(of_x)
        assert checker.count_up_to(x) == total


@pytest.mark.parametrize("one_by_one", [True, False])
def test_both_counts_of_a_range_agree_with_matoms(checker: ModuleType, one_by_one: bool) -> None:
    expected = int(matoms("list", "factorizations", "--from", "700", "--to", "720", "--count"))
    assert checker.count_range(700, 720, one_by_one) == expected


def test_a_search_that_takes_many_pieces_agrees_with_matoms(check: Check, tmp_path: Path) -> None:
    matoms("run", "--from", "20011", "--to", "20011", "--keep", "non-atoms", "--out", tmp_path / "results")
    assert check(tmp_path, "--no-count").last_line().startswith("Recomputed: ")


# Files that were changed.


def test_a_changed_file_is_named(check: Check, copy: Copy) -> None:
    folder = copy("counts")
    with (folder / "results/census/000000050-000000600.parquet").open("r+b") as file:
        file.write(b"x")
    assert check(folder).is_wrong("census/000000050-000000600.parquet does not have the size and the hash")


def test_a_missing_file_is_named(check: Check, copy: Copy) -> None:
    folder = copy("two-parts")
    (folder / "results/factorizations/000001024-000001025.parquet").unlink()
    assert check(folder).is_wrong("factorizations/000001024-000001025.parquet is missing")


def test_a_file_that_is_not_listed_is_named(check: Check, copy: Copy) -> None:
    folder = copy("counts")
    (folder / "results/census/copy.parquet").touch()
    assert check(folder).is_wrong("census/copy.parquet is not listed")


def test_changed_line_ends_are_named_as_the_cause(check: Check, copy: Copy) -> None:
    manifest = copy("counts") / "results/manifest.json"
    manifest.write_bytes(manifest.read_bytes().replace(b"\n", b"\r\n"))
    assert check(manifest.parents[1]).is_wrong("line ends")


def test_evidence_about_other_results_is_refused(check: Check, copy: Copy, published: Path) -> None:
    folder = copy("non-atoms")
    shutil.copy(published / "splits/evidence.json", folder)
    assert check(folder).is_wrong("but evidence.json is about")


def test_wrong_running_totals_are_refused(check: Check, copy: Copy) -> None:
    totals = copy("counts") / "totals.csv"
    totals.write_text(totals.read_text().replace("\n300,", "\n301,"))
    assert check(totals.parent).is_wrong("up to x = 301, totals.csv differs")


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ({"level": "factorizations"}, "are not those of level"),
        ({"complete_to": 199}, "unfinished"),
        ({"range": {"from": 1, "to": 201}, "complete_to": 201}, "the census ends before"),
        ({"range": {"from": 2, "to": 200}}, "out of its place"),
        ({"totals": {}}, "does not have the totals"),
        ({"parts": [{}]}, "lacks a field"),
    ],
)
def test_a_false_manifest_is_refused(check: Check, copy: Copy, claims: dict[str, object], cause: str) -> None:
    folder = copy("non-atoms")
    restate(folder, **claims)
    assert check(folder).is_wrong(cause)


# Forgeries, whose hashes and totals all match.


def test_a_folder_that_is_written_back_unchanged_passes(check: Check, copy: Copy) -> None:
    folder = copy("splits")
    with forging(folder):
        pass
    assert check(folder, "").last_line().startswith("Proved: ")


def test_non_atoms_that_are_moved_to_the_atoms_are_found(check: Check, copy: Copy) -> None:
    folder = copy("counts")
    with forging(folder) as tables:
        tables.census_at(x=500)["non_atoms"] -= 100
        tables.census_at(x=500)["atoms"] += 100
    assert check(folder, "").is_wrong("at x = 500 the census has non_atoms")


@pytest.mark.parametrize("column", ["factorizations", "atoms", "largest_y", "residue"])
@pytest.mark.parametrize(("name", "position"), [("counts", {"x": 99}), ("general-counts", {"z": 19, "w": 17})])
def test_every_column_of_the_census_is_compared(
    check: Check, copy: Copy, name: str, position: dict[str, int], column: str
) -> None:
    folder = copy(name)
    with forging(folder) as tables:
        tables.census_at(**position)[column] += 1
    value = next(iter(position.values()))
    assert check(folder, f"--no-count --from {value} --to {value}").is_wrong(f"the census has {column} = ")


def test_the_count_finds_a_lost_split(check: Check, copy: Copy) -> None:
    folder = copy("splits")
    with forging(folder) as tables:
        lost = tables.stored.pop(second_split_of_a_matrix(tables.stored))
        tables.census_at(x=lost["x"])["factorizations"] -= 1
    assert check(folder).is_wrong("but the count gives")


def test_a_search_finds_a_lost_split_of_the_general_family(check: Check, copy: Copy) -> None:
    folder = copy("general-splits")
    with forging(folder) as tables:
        lost = tables.stored.pop(second_split_of_a_matrix(tables.stored))
        tables.census_at(z=lost["z"], w=lost["w"])["factorizations"] -= 1
    assert check(folder, "").is_wrong("but a search gives")


def test_a_search_finds_other_non_atoms_with_the_same_census(check: Check, copy: Copy) -> None:
    folder = copy("non-atoms")
    with forging(folder) as tables:
        rows = [row for row in tables.stored if row["x"] == 199]
        ys = {row["y"] for row in rows}
        atoms = {y**2: y for y in range(200, 3000) if y not in ys and y % 199 != 0}
        # Two atoms take the place of two non-atoms with the same sum of squares, so even the residue stays.
        first, second, atom, square = next(
            (first, second, atom, square)
            for first, second in zip(rows, rows[100:], strict=False)
            for atom in atoms.values()
            if (square := first["y"] ** 2 + second["y"] ** 2 - atom**2) in atoms and square != atom**2
        )
        first["y"], second["y"] = atom, atoms[square]
        tables.stored.sort(key=lambda row: (row["x"], row["y"]))
    assert check(folder, "--from 199 --to 199").is_wrong("at x = 199 the stored rows are not those")


@pytest.mark.parametrize("name", ["splits", "non-atoms", "general-splits", "general-non-atoms"])
def test_half_of_the_rows_cannot_be_missing(check: Check, copy: Copy, name: str) -> None:
    folder = copy(name)
    with forging(folder) as tables:
        del tables.stored[len(tables.stored) // 2 :]
    assert check(folder).is_wrong("but its rows give")


@pytest.mark.parametrize("name", ["splits", "general-splits"])
def test_a_split_cannot_stand_in_for_another(check: Check, copy: Copy, name: str) -> None:
    folder = copy(name)
    with forging(folder) as tables:
        index = second_split_of_a_matrix(tables.stored)
        tables.stored[index] = tables.stored[index - 1]
    assert check(folder).is_wrong("repeated or out of order")


def test_a_row_cannot_be_repeated_across_row_groups(check: Check, copy: Copy) -> None:
    folder = copy("splits")
    with forging(folder) as tables:
        tables.stored.insert(100, tables.stored[99])
    assert check(folder).is_wrong("repeated or out of order")


@pytest.mark.parametrize("name", ["splits", "general-splits"])
@pytest.mark.parametrize("error", [1, 2**63 - 2**20])
def test_a_row_must_multiply_out(check: Check, copy: Copy, name: str, error: int) -> None:
    folder = copy(name)
    with forging(folder) as tables:
        tables.stored[7]["c"] += error
    assert check(folder).is_wrong("no split in canonical form")


@pytest.mark.parametrize(
    ("name", "exchanges"), [("splits", ["ad", "bc"]), ("general-splits", ["ab", "cd", "eg", "fh"])]
)
def test_the_other_form_of_a_split_is_refused(check: Check, copy: Copy, name: str, exchanges: list[str]) -> None:
    folder = copy(name)
    with forging(folder) as tables:
        row = tables.stored[1]
        for one, other in map(list, exchanges):
            row[one], row[other] = row[other], row[one]
    assert check(folder).is_wrong("no split in canonical form")


def test_a_stored_matrix_must_be_coprime(check: Check, copy: Copy) -> None:
    folder = copy("non-atoms")
    with forging(folder) as tables:
        tables.stored[-1]["y"] -= 1
    assert check(folder).is_wrong("no matrix of the family")
