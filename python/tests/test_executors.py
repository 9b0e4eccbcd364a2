"""A table that an executor computes in pieces is the table that one process computes, even if a worker dies."""

import dataclasses
import doctest
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import dask
import distributed
import pyarrow
import pytest

import matoms


def general_invariants():
    return matoms.invariants(8, 24, max_y=30, family="general")


# Each makes a table. It takes the keywords `executor` and `pieces`, or none to work in this process.
TABLES = {
    "lengths": lambda **sharing: matoms.lengths(1, 150, **sharing),
    "lengths under a bound": lambda **sharing: matoms.lengths(20, 500, max_y=400, **sharing),
    "general lengths": lambda **sharing: matoms.lengths(1, 24, max_y=30, family="general", **sharing),
    "no lengths": lambda **sharing: matoms.lengths(1, 3, **sharing),
    "heights": lambda **sharing: matoms.heights(7, 8300, **sharing).select("atoms", "height"),
    "general heights": lambda **sharing: matoms.heights(1, 40, family="general", **sharing).cumulative(),
    "records": lambda **sharing: matoms.invariants(1, 300).select("y").records("ordered", **sharing),
    "records of a fraction": lambda **sharing: general_invariants().records("elasticity", **sharing),
    "other columns of records": lambda **sharing: (
        general_invariants().records("splits", **sharing).select("delta_set", "w")
    ),
    "records of a census": lambda **sharing: matoms.census(1, 200, max_y=150).records("non_atoms", **sharing),
    "records of totals": lambda **sharing: matoms.census(1, 200).cumulative().records("atoms", **sharing),
    "records of lengths": lambda **sharing: matoms.lengths(100, 300, max_y=300).records("matrices", **sharing),
    "records of determinants": lambda **sharing: matoms.determinants(1, 300).records("atoms", **sharing),
}
# The tables whose rows are counted.
COUNTED = [
    matoms.non_atoms(1, 500),
    matoms.factorizations(1, 500),
    matoms.atoms(1, 60, max_y=50),
    matoms.non_atoms(1, 20, max_y=2**40, family="general"),
    matoms.invariants(1, 200, max_y=300),
    matoms.invariants(1, 200).records("splits"),
    matoms.lengths(1, 200),
    matoms.census(5, 90, max_y=40),
    matoms.candidates(1, 200),
]


@pytest.fixture(scope="module")
def client():
    """A client of a Dask cluster of two processes on this machine."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_the_same_however_it_is_read_after_the_executor_has_gone(name):
    with ThreadPoolExecutor(2) as executor:
        shared = TABLES[name](executor=executor, pieces=7)
    alone = TABLES[name]()
    assert shared == alone
    assert list(shared) == list(alone) == list(pickle.loads(pickle.dumps(shared)))
    assert shared.count() == alone.count()
    assert pyarrow.table(shared) == pyarrow.table(alone)
    assert shared.to_pandas().equals(alone.to_pandas())


def test_lengths_above_64_come_back_whole_from_the_tasks():
    with ThreadPoolExecutor(2) as executor:
        rows = list(matoms.lengths(264, 265, max_y=266, family="general", executor=executor))
    assert max(row.lengths[-1] for row in rows) > 64
    assert rows == list(matoms.lengths(264, 265, max_y=266, family="general"))


def test_a_table_that_was_found_is_not_searched_again():
    folder = matoms.run(1, 60, out="folder")
    with ThreadPoolExecutor(2) as executor:
        records = folder.invariants().records("splits", executor=executor)
        heights = folder.heights().records("atoms", executor=executor)
    # From here on, any reading of the folder's rows would fail.
    for path in (folder.path / "factorizations").iterdir():
        path.write_bytes(b"damaged")
    assert list(records.select("x", "y")) == list(matoms.invariants(1, 60).records("splits").select("x", "y"))
    assert list(heights) == list(matoms.heights(1, 60).records("atoms"))


def test_the_rows_of_one_question_never_answer_another():
    with ThreadPoolExecutor(2) as executor:
        records = matoms.census(1, 50).records("atoms", executor=executor)
    assert list(dataclasses.replace(records, stop=70)) == list(matoms.census(1, 70).records("atoms"))
    assert list(dataclasses.replace(records, records_of=None)) == list(matoms.census(1, 50))


def test_processes_count_what_one_process_counts():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert [table.count(executor=executor, pieces=9) for table in COUNTED] == [table.count() for table in COUNTED]


def test_a_failed_piece_cancels_the_others():
    futures = []

    class Failing(Executor):
        """Its first task fails, and the others never start."""

        def submit(self, *_):
            futures.append(Future())
            if len(futures) == 1:
                futures[0].set_exception(OSError("the node is gone"))
            return futures[-1]

    with pytest.raises(OSError, match="the node is gone"):
        matoms.lengths(1, 100, executor=Failing(), pieces=4)
    assert [future.cancelled() for future in futures] == [False, True, True, True]


def test_dask_gives_what_one_process_gives_though_a_worker_is_killed(client, tmp_path):
    pid_of_killed = tmp_path / "killed"
    workers = set(client.run(os.getpid).values())

    def die_after(task, *arguments):
        """Kills its worker once the task is done, but only the first time, so that Dask's retry succeeds."""
        found = task(*arguments)
        if not pid_of_killed.exists():
            pid_of_killed.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return found

    class KillingAtTheFifthPiece(Executor):
        def __init__(self):
            self.executor = client.get_executor()
            self.submitted = 0

        def submit(self, *call):
            self.submitted += 1
            if self.submitted == 5:
                return self.executor.submit(die_after, *call)
            return self.executor.submit(*call)

    sharing = {"executor": KillingAtTheFifthPiece(), "pieces": 9}
    for name, table in TABLES.items():
        assert list(table(**sharing)) == list(table()), name
    assert [table.count(**sharing) for table in COUNTED] == [table.count() for table in COUNTED]
    assert int(pid_of_killed.read_text()) in workers


def test_the_examples_of_the_page_on_pieces_print_what_it_says(client, checkout):
    with dask.config.set(scheduler_address=client.scheduler.address):
        result = doctest.testfile(str(checkout / "docs/pieces.md"), module_relative=False, encoding="utf-8")
    assert result.failed == 0
    assert result.attempted > 0


def test_dask_is_not_imported():
    code = "import matoms, sys; print(sorted({'dask', 'distributed'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
