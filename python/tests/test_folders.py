"""`run`, `open`, `verify` and `publish` treat a results folder as the commands do."""

import os
import pickle
import pty
from pathlib import Path

import duckdb
import polars
import pyarrow
import pytest

import matoms

NAMES = ["census", "factorizations", "non_atoms", "atoms"]


@pytest.mark.parametrize("keep", ["factorizations", "non-atoms", "counts"])
@pytest.mark.parametrize(("family", "stop"), [("bisymmetric", 120), ("general", 14)])
def test_a_folder_is_that_of_the_command(command, capfd, keep, family, stop):
    command("run", "--family", family, "--from", 2, "--to", stop, "--keep", keep, "--out", "theirs")
    # Ours is made in two steps, so that extending a folder is tested too.
    matoms.run(2, stop // 2, out="ours", keep=keep, family=family)
    folder = matoms.run(2, stop, out=Path("ours"), keep=keep, family=family, threads=1)
    assert capfd.readouterr() == ("", "")
    assert Path(folder, "manifest.json").read_bytes() == Path("theirs/manifest.json").read_bytes()
    assert (folder.family, folder.level, folder.start, folder.stop, folder.complete_to) == (family, keep, 2, stop, stop)
    assert pickle.loads(pickle.dumps(folder)) == matoms.open("ours")
    # A folder must stay readable after a change of directory.
    os.chdir("theirs")
    for name in NAMES:
        stored, searched = getattr(folder, name), getattr(matoms, name)
        assert pyarrow.table(stored()) == pyarrow.table(searched(2, stop, family=family))
        assert list(stored(7, max_y=12)) == list(searched(7, max_y=12, family=family))
    assert folder.totals.residue == sum(row.residue for row in folder.census()) % 2**64


def test_the_totals_are_those_of_the_paper():
    folder = matoms.run(1, 4000, keep="counts")
    assert (folder.totals.factorizations, folder.totals.non_atoms) == (32_026_831, 24_380_950)
    assert "complete for 1..4000" in repr(folder)
    assert "32026831 & 24380950" in folder._repr_latex_()


def test_another_level_is_refused_with_the_message_of_the_command(command):
    folder = matoms.run(1, 50, out="-odd name=")
    with pytest.raises(ValueError, match="has level") as refusal:
        matoms.run(1, 50, out=folder, keep="counts")
    refused = command("run", "--to", 50, "--keep", "counts", "--out", folder.path, status=2)
    assert refused.stderr == f"error: {refusal.value}\n"


def test_a_range_beyond_the_folder_is_refused():
    folder = matoms.run(1, 50)
    with pytest.raises(ValueError, match="does not cover"):
        folder.census(40, 60)


def test_only_a_results_folder_opens():
    with pytest.raises(ValueError, match="not a results folder"):
        matoms.open("nothing")


@pytest.mark.parametrize(
    ("keywords", "message"), [({"keep": "all"}, "possible values"), ({"audit": 2}, "between 0 and 1")]
)
def test_a_refusal_says_what_is_allowed(keywords, message):
    with pytest.raises(ValueError, match=message):
        matoms.run(1, 50, **keywords)


@pytest.mark.parametrize(("name", "value"), [("keep", "count"), ("family", "all"), ("threads", 0), ("audit", 2.0)])
def test_an_argument_is_refused_as_its_flag_is(command, name, value):
    with pytest.raises(ValueError, match="invalid value") as refusal:
        matoms.run(1, 50, **{name: value})
    assert command("run", "--to", 50, f"--{name}", value, status=2).stderr == f"error: {refusal.value}\n"


def test_variables_stand_for_what_is_not_given(monkeypatch):
    for name, value in [("NAME", "lab7"), ("PORTABLE", "yes"), ("THREADS", "many"), ("HTTP", "")]:
        monkeypatch.setenv(f"MATOMS_{name}", value)
    ledger = Path(matoms.run(1, 50, threads=1), ".work/ledger.jsonl").read_text()
    assert '"lab7"' in ledger
    assert "-portable" in ledger
    with pytest.raises(ValueError, match="'many' for '--threads"):
        matoms.run(1, 50)


def test_damage_never_passes_for_the_end_of_a_table():
    folder = matoms.run(1, 1100, keep="non-atoms")
    last = sorted(Path(folder, "non-atoms").iterdir())[-1]
    last.write_bytes(last.read_bytes()[::-1])
    damaged = folder.non_atoms(1020, 1100)
    with pytest.raises(matoms.Error, match="damaged"):
        list(damaged)
    for read in [pyarrow.table, polars.DataFrame, lambda damaged: duckdb.sql("from damaged").fetchall()]:
        with pytest.raises(Exception, match="is damaged"):
            read(damaged)


def test_a_run_that_is_stopped_says_so_and_resumes():
    def stop(share, text):
        """Is called while the run has the folder, and stops the run by an exception."""
        with pytest.raises(matoms.Error, match="in use"):
            matoms.run(1, 10**6, keep="counts")
        raise EOFError

    with pytest.raises(EOFError):
        matoms.run(1, 10**6, keep="counts", progress=stop)
    stopped = matoms.open("results")
    assert "of 1..1000000" in repr(stopped)
    with pytest.raises(ValueError, match="does not cover"):
        stopped.census()
    assert matoms.run(1, (stopped.complete_to or 0) + 100, keep="counts").totals.non_atoms > 0


def test_a_terminal_gets_a_progress_bar(python):
    screen, terminal = pty.openpty()
    python("import matoms; matoms.run(1, 10**6, keep='counts')", stderr=terminal)
    os.close(terminal)
    seen = b""
    while b"ETA" not in seen:
        seen += os.read(screen, 1000)
    assert b"\r---" in seen
    os.close(screen)


@pytest.fixture
def unproved(tmp_path):
    """A folder that does not store its splits, so that only `prove` proves it."""
    return matoms.run(1, 300, out=tmp_path / "mine", keep="non-atoms")


def delete_rows(folder):
    """Deletes the one file of rows of `folder`, and returns its name."""
    (rows,) = (folder.path / "non-atoms").iterdir()
    rows.unlink()
    return rows.name


def test_a_folder_without_splits_gives_the_lengths(unproved):
    assert list(unproved.lengths()) == list(matoms.lengths(1, 300))


def test_verify_counts_an_intact_folder(unproved):
    evidence = matoms.verify(unproved)
    assert (bool(evidence), evidence.counted, evidence.proved, evidence.faults) == (True, True, 0, ())


def test_a_quick_verification_leaves_the_count_out(unproved):
    # Not even a count that is on record makes it claim one.
    matoms.verify(unproved)
    assert not matoms.verify(unproved, quick=True).counted


def test_verify_proves_only_the_stretch_that_is_asked_for(unproved):
    assert 0 < matoms.verify(unproved, prove=True, stop=200).proved < 1


def test_verify_refuses_bad_arguments(unproved):
    for wrong in [{"recompute": 2}, {"start": 5}, {"prove": True, "quick": True}, {"seed": 2**32}, {"threads": 0}]:
        with pytest.raises(ValueError, match=r"recompute|--prove|seed|--threads"):
            matoms.verify(unproved, **wrong)


def test_verify_names_a_missing_file(unproved):
    name = delete_rows(unproved)
    assert matoms.verify(unproved).faults == ((f"non-atoms/{name}", "it is missing"),)


def test_a_damaged_folder_is_not_published(unproved, tmp_path):
    delete_rows(unproved)
    with pytest.raises(matoms.Error, match="missing"):
        matoms.publish(unproved, tmp_path / "paper")
    assert not (tmp_path / "paper").exists()


def test_publish_repairs_a_folder_to_the_same_bytes_and_proves_it(unproved, tmp_path):
    before = matoms.verify(unproved)
    delete_rows(unproved)
    assert matoms.publish(unproved, tmp_path / "paper", repair=True, prove=True, authors="A. Name").proved == 1
    assert "A. Name" in (tmp_path / "paper" / "README.md").read_text()
    assert matoms.verify(tmp_path / "paper" / "results").manifest_sha256 == before.manifest_sha256


def test_a_run_resumes_without_its_range_and_proves_it(tmp_path):
    searched = matoms.run(1, 300, out=tmp_path / "census", keep="counts")
    assert (searched.proved, searched.provers) == (0.0, ())
    proved = matoms.run(out=searched, prove=True, recompute=1)
    assert (proved.level, proved.stop, proved.totals) == ("counts", 300, searched.totals)
    assert (proved.counted, proved.proved, proved.recomputed, len(proved.provers)) == (1.0, 1.0, 1.0, 1)


def test_a_published_folder_opens_with_its_evidence(tmp_path):
    folder = matoms.run(1, 300, out=tmp_path / "census", keep="counts", prove=True)
    evidence = matoms.publish(folder, tmp_path / "paper", license="CC0-1.0")
    assert (evidence.proved, evidence.checked_now.proved) == (1.0, 0.0)
    published = matoms.open(tmp_path / "paper")
    assert (published.proved, published.provers) == (1.0, folder.provers)
    assert list(published.census()) == list(folder.census())
    assert "CC0-1.0" in (tmp_path / "paper" / "CITATION.cff").read_text()
