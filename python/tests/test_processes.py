"""The module behaves well within its process: under Ctrl-C, with other threads, after a fork, and as the command.

Most of these tests run their code in an interpreter of its own, since they send it signals or watch it exit.
"""

import json
import signal
import subprocess
import sys

import pytest

import matoms

# Each runs far longer than a test. What stands before the last semicolon is only its setup.
LONG_CALLS = [
    "matoms.check(HARD_MATRIX, time_limit=100)",
    "matoms.factor(2**40, 0, 0, 2**40, limit=10**12)",
    "list(matoms.census(10**7, 10**8))",
    "matoms.non_atoms(1, 10**7).count()",
    "matoms.run(1, 10**6, keep='counts')",
    "import pyarrow; pyarrow.table(matoms.census(1, 10**7))",
    "import pyarrow; sum(map(len, pyarrow.RecordBatchReader.from_stream(matoms.census(1, 10**7))))",
    # DuckDB's first query imports other packages, and swallows an interrupt that comes meanwhile.
    "import duckdb; duckdb.execute('set threads = 1'); t = matoms.census(1); duckdb.sql('from t').fetchall(); "
    "t = matoms.census(1, 10**7); duckdb.sql('from t').fetchall()",
    "import polars; polars.DataFrame(matoms.census(1, 10**7))",
]
# The calls that need no other package.
LONG_CALLS_OF_MATOMS_ALONE = LONG_CALLS[:5]
# The x and y of a matrix whose determinant cannot be factored: it is the product of two large Mersenne primes.
HARD_MATRIX = tuple((2**521 - 1) * (2**607 - 1) // 2 + more for more in (0, 1))


@pytest.mark.parametrize("call", LONG_CALLS)
def test_long_calls_release_the_gil_and_raise_one_interrupt(python, call):
    *setup, call = call.split("; ")
    process = python(f"""
        import matoms, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        {"; ".join(setup)}
        HARD_MATRIX = {HARD_MATRIX}
        threading.Timer(0.3, print, ["another thread runs"]).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted")
        except RuntimeError as error:  # Between two batches, DuckDB may hear the signal first.
            print("interrupted" if str(error) == "Query interrupted" else error)
        time.sleep(0.2)
        print(matoms.non_atoms(14).count())
    """)
    assert process.stdout.readline() == "another thread runs\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=20) == ("interrupted\n3\n", "")


def test_forked_children_work_after_the_parent_has(python):
    process = python("""
        import matoms, multiprocessing
        def use(name):
            folder = matoms.run(1, 300, out=name)
            return folder.totals, list(matoms.census(1, 300)), folder.atoms().count(), matoms.factor(3791, 3931)
        def go_on(_):
            try:
                next(row for row in halfway if row.x > 3000)
            except matoms.Error as error:
                return str(error)
        expected = use("parent")
        halfway = iter(matoms.non_atoms(1, 10**6))
        next(halfway)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(use, "abc") == [expected] * 3, pool.apply(go_on, [0]))
    """)
    assert process.communicate(timeout=100)[0].startswith("True these rows were being read when the process forked")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_importing_changes_nothing_and_needs_no_other_package(python):
    process = python("""
        import logging, pathlib, sys
        def state():
            status = pathlib.Path("/proc/self/status").read_text().splitlines()
            lines = [line for line in status if line.startswith(("SigCgt", "SigIgn", "Threads"))]
            return lines, logging.root.handlers[:]
        before, modules = state(), set(sys.modules)
        import matoms
        assert state() == before and not logging.root.manager.loggerDict
        list(matoms.run(1, 20).atoms())
        print({name.split(".")[0] for name in set(sys.modules) - modules} - sys.stdlib_module_names)
    """)
    assert process.communicate(timeout=60) == ("{'matoms'}\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_table_that_is_dropped_stops_its_threads(python):
    process = python("""
        import matoms, os, time
        next(iter(matoms.census(1, 10**8)))
        while len(os.listdir("/proc/self/task")) > 1:
            time.sleep(0.01)
    """)
    assert process.wait(timeout=20) == 0


def test_the_package_runs_as_a_module():
    module = subprocess.run([sys.executable, "-m", "matoms", "--version"], capture_output=True, text=True, check=True)
    assert module.stdout.startswith(f"matoms {matoms.__version__}+")


def test_the_command_has_its_name_in_its_help(command):
    assert "Usage: matoms run" in command("run", "--help").stdout


def test_bad_input_gives_status_two_and_a_line_of_the_log(command):
    assert json.loads(command("run", "--log-format", "json", status=2).stderr)["event"] == "error"


def test_a_closed_pipe_or_stream_is_no_error(script):
    line = f"set -o pipefail; '{script}' list atoms --to 10^6 | head -n 1; '{script}' run --to 50 >&- 2>&-"
    assert subprocess.run(["bash", "-ec", line], capture_output=True, text=True, check=True).stdout == "x,y\n"
    assert matoms.open("results").complete_to == 50


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("words", "handles_signals"), [("run --to 10^6 --keep counts", True), ("list census --to 10^7", False)]
)
def test_signals_end_the_command_as_they_end_the_binary(script, number, words, handles_signals):
    with subprocess.Popen(
        [script, *words.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            process.stdout.readline()
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=20)[0]
        finally:
            process.kill()
    if handles_signals:
        assert process.returncode == 128 + number
    else:
        # This is how `subprocess` reports a process that the signal has killed.
        assert process.returncode == -number


@pytest.mark.parametrize("call", LONG_CALLS_OF_MATOMS_ALONE)
def test_python_exits_while_a_daemon_thread_is_inside(python, call):
    process = python(f"""
        import matoms, threading, time
        HARD_MATRIX = {HARD_MATRIX}
        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        # The thread wakes while the interpreter is taken apart.
        slow = Slow()
        import sys; sys.modules["slow"] = slow
        names = dict(matoms=matoms, HARD_MATRIX=HARD_MATRIX)
        threading.Thread(target=eval, args=[{call!r}, names], daemon=True).start()
        time.sleep(0.4)
    """)
    assert process.communicate(timeout=60) == ("", "")
    assert process.returncode == 0


def test_a_pool_that_is_forked_during_a_run_does_not_keep_its_folder(python):
    process = python("""
        import glob, matoms, multiprocessing, threading, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        thread = threading.Thread(target=matoms.run, args=(1, 12000), kwargs={"keep": "counts"})
        thread.start()
        while not glob.glob("results/.work/owner-*"):
            pass
        with multiprocessing.get_context("fork").Pool(1):
            print(thread.is_alive())
            thread.join()
            print(matoms.run(1, 12001, keep="counts").complete_to)
    """)
    assert process.communicate(timeout=100)[0] == "True\n12001\n"
