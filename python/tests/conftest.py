"""Fixtures for all tests. The tests run against the installed wheel, and not against the sources in this checkout."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    """Starts each test in an empty folder, with no `MATOMS_` variable set."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("MATOMS_"):
            monkeypatch.delenv(name)


@pytest.fixture
def checkout():
    """The root of the repository."""
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def script():
    """The path of the `matoms` command that the wheel installed."""
    return str(Path(sys.executable).with_name("matoms"))


@pytest.fixture
def command(script):
    """A function that runs the command, asserts its exit status, and returns the finished process."""

    def run(*words, status=0):
        done = subprocess.run([script, *map(str, words)], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def python():
    """A function that starts code in a new interpreter, and returns the process. That is killed when the test ends."""
    started = []

    def start(code, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        process = subprocess.Popen([sys.executable, "-u", "-c", textwrap.dedent(code)], **options)
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
