"""The short lists of `factor`, the arguments of `explain`, and what a terminal is shown."""

import json
import math
import os
import pty
import subprocess

import pytest

import matoms


@pytest.mark.parametrize(("keyword", "matrix"), [("each_length", (15, 10)), ("unordered", (3791, 3931))])
def test_a_short_list_is_that_of_the_command(command, keyword, matrix):
    printed = json.loads(command("factor", *matrix, "--json", "--" + keyword.replace("_", "-")).stdout)
    found = matoms.factor(*matrix, **{keyword: True})
    assert json.loads(json.dumps(found.factorizations)) == printed["factorizations"]
    assert not found.truncated
    assert "…" not in repr(found)
    assert matoms.factor(*matrix, limit=1, **{keyword: True}).truncated


def test_unordered_needs_a_coprime_bisymmetric_matrix():
    with pytest.raises(ValueError, match="coprime bisymmetric"):
        matoms.factor(15, 10, unordered=True)


def test_unordered_does_not_go_with_each_length():
    with pytest.raises(ValueError, match="each_length"):
        matoms.factor(29, 34, unordered=True, each_length=True)


def test_an_explanation_is_that_of_the_command(command):
    assert matoms.explain(5, 7, 11, 4) + "\n" == command("check", 5, 7, 11, 4, "--explain").stdout


def test_an_explanation_in_latex_is_that_of_the_command(command):
    assert matoms.explain(11, 28, latex=True) + "\n" == command("check", 11, 28, "--explain", "--latex").stdout


def in_a_terminal(script, words):
    """The lines that the command shows. They must be few, since nobody reads them before it ends."""
    screen, terminal = pty.openpty()
    with os.fdopen(screen, "rb", buffering=0) as reader, os.fdopen(terminal, "wb", buffering=0) as writer:
        subprocess.run([script, *words.split()], stdout=writer, check=True, timeout=60)
        # A terminal has no end of file while it is open, so this byte marks the end of the output.
        writer.write(b"\0")
        shown = b""
        while not shown.endswith(b"\0"):
            shown += reader.read(4096)
    return shown[:-1].decode().splitlines()


def test_a_terminal_gets_a_screenful_and_a_pipe_the_whole_list(command, script):
    shown = in_a_terminal(script, "factor 3791 3931")
    piped = command("factor", 3791, 3931).stdout.splitlines()
    assert sum(math.ceil(len(line) / 80) for line in shown) < 24
    listed = [line for line in shown if line.startswith("  = ")]
    assert listed != []
    assert listed == piped[1 : 1 + len(listed)]
    assert all(flag in "".join(shown) for flag in ["--limit", "--each-length", "--unordered"])
    assert sum(line.startswith("  = ") for line in piped) == matoms.factor(3791, 3931).count


@pytest.mark.parametrize("words", ["factor 29 34", "factor 3791 3931 --limit 20", "factor 3791 3931 --unordered"])
def test_a_terminal_gets_all_of_a_list_that_is_short_or_asked_for(command, script, words):
    assert in_a_terminal(script, words) == command(*words.split()).stdout.splitlines()
