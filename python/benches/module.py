"""Times the module: `python python/benches/module.py`, with a release wheel installed.

It needs pyarrow and an idle machine, and fails if a target is missed. MATOMS names the binary to compare with.
"""

import itertools
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from typing import NamedTuple

import pyarrow

import matoms

BINARY = os.environ.get("MATOMS", "target/release/matoms")
#: The figures that have missed their targets.
missed = []


class Times(NamedTuple):
    """How long some work took, in seconds. The core time includes that of child processes."""

    wall: float
    core: float


def report(what, value, unit, most=None):
    """Prints one figure. If it has a target, `most`, it also notes whether that is met."""
    if most is None:
        verdict = ""
    elif value <= most:
        verdict = f"target at most {most}: met"
    else:
        verdict = f"target at most {most}: MISSED"
        missed.append(what)
    print(f"  {what:<60}{value:>10.2f} {unit:<6} {verdict}")


def core_seconds_so_far():
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def measure(work):
    wall_before = time.perf_counter()
    core_before = core_seconds_so_far()
    work()
    return Times(wall=time.perf_counter() - wall_before, core=core_seconds_so_far() - core_before)


def census():
    """Compares the module with the command. They take turns, so that a change of load affects both alike."""
    words = [BINARY, "list", "census", "--to", "12000"]
    wall_ratios = []
    core_ratios = []
    for _ in range(7):
        command = measure(lambda: subprocess.run(words, stdout=subprocess.DEVNULL, check=True))
        module = measure(lambda: list(matoms.census(1, 12000)))
        wall_ratios.append(module.wall / command.wall)
        core_ratios.append(module.core / command.core)
    report("census(1, 12000) / the command, wall time", statistics.median(wall_ratios), "times", 1.1)
    report("census(1, 12000) / the command, core time", statistics.median(core_ratios), "times", 1.1)


def is_atom():
    """Times one call for a small matrix, in each of the usual ways to give it."""
    pairs = list(itertools.product(range(1, 100), repeat=2))
    quadruples = list(itertools.product(range(1, 13), repeat=4))
    nested = [([[w, x], [y, z]],) for w, x, y, z in quadruples]
    for what, calls in [
        ("x, y below 100", pairs),
        ("w, x, y, z up to 12", quadruples),
        ("nested lists up to 12", nested),
    ]:
        names = {"is_atom": matoms.is_atom, "calls": calls}
        statement = "for arguments in calls: is_atom(*arguments)"
        times = timeit.repeat(statement, timer=time.process_time, number=1, repeat=9, globals=names)
        report(f"is_atom, {what}", 1e6 * statistics.median(times) / len(calls), "µs", 5)


def rows():
    """Times one row, with its search, for the two ways to read a table."""
    table = matoms.factorizations(1, 2000, threads=1)
    for what, read in [
        ("through Arrow", lambda: sum(map(len, pyarrow.RecordBatchReader.from_stream(table)))),
        ("as named tuples", lambda: sum(1 for _ in table)),
    ]:
        report(f"core time for a factorization {what}", 1e9 * measure(read).core / table.count(), "ns")


def interrupts():
    """Times how long each kind of long call takes to end after Ctrl-C, for which an alarm stands in."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as out:
        for what, call in [
            ("census near 10^8", lambda: list(matoms.census(10**8 - 100, 10**8))),
            ("factor", lambda: matoms.factor(2**40, 0, 0, 2**40, limit=10**12)),
            ("run near 10^7", lambda: matoms.run(10**7, 10**7 + 10, out=out, progress=False)),
        ]:
            due = time.perf_counter() + 1
            signal.setitimer(signal.ITIMER_REAL, 1)
            try:
                call()
                sys.exit(f"{what} ended before its interrupt")
            except KeyboardInterrupt:
                report(f"from Ctrl-C to KeyboardInterrupt in {what}", time.perf_counter() - due, "s", 1)


if __name__ == "__main__":
    for section in [census, is_atom, rows, interrupts]:
        section()
    sys.exit(1 if missed else 0)
