"""`plan`, `pieces`, `merge` and `plot` do what their commands do."""

import dataclasses
import json
from pathlib import Path

import pytest

import matoms


def test_a_plan_has_the_figures_of_the_command(command):
    flags = "--from 5 --to 20000 --keep counts --prove --double-check --recompute 0.25 --cores 8 --pieces 3 --json"
    expected = json.loads(command("plan", *flags.split()).stdout)
    plan = matoms.plan(5, 20000, keep="counts", prove=True, double_check=True, recompute=0.25, cores=8, pieces=3)
    found = json.loads(json.dumps(dataclasses.asdict(plan)))
    found["range"] = {"from": found.pop("start"), "to": found.pop("stop")}
    assert found == expected


def test_pieces_are_those_of_the_command(command):
    flags = "--from 2 --to 300 --pieces 5 --table non-atoms --max-y 280 --family general"
    lines = command("plan", *flags.split()).stdout.splitlines()
    printed = [tuple(map(int, line.split())) for line in lines]
    assert matoms.pieces(2, 300, 5, table="non-atoms", max_y=280, family="general") == printed


def test_the_runs_of_the_pieces_merge_to_one_run():
    # The names begin with a dash, so that a path which was taken for a flag would show.
    folders = [matoms.run(start, stop, out=f"-{start}") for start, stop in matoms.pieces(1, 200, 3)]
    merged = matoms.merge(reversed(folders), "merged", keep="non-atoms")
    assert (merged.level, merged.start, merged.complete_to) == ("non-atoms", 1, 200)
    matoms.run(1, 200, out="whole", keep="non-atoms")
    assert Path("merged/manifest.json").read_bytes() == Path("whole/manifest.json").read_bytes()


@pytest.mark.parametrize("name", ["picture.png", "picture.svg"])
def test_a_picture_is_that_of_the_command(command, name):
    folder = matoms.run(1, 60)
    command("plot", "results", "--out", name, "--kind", "map", "--width", "5cm", "--from", 9, "--to", 40)
    picture = matoms.plot(folder, f"our {name}", kind="map", width="5cm", start=9, stop=40)
    assert picture.path.read_bytes() == Path(name).read_bytes()


def test_a_picture_without_a_file_has_the_svg_of_the_command(command):
    folder = matoms.run(1, 60)
    command("plot", "results", "--out", "picture.svg", "--kind", "map", "--width", "5cm", "--from", 9, "--to", 40)
    picture = matoms.plot(folder, kind="map", width="5cm", start=9, stop=40)
    assert picture.path is None
    assert picture._repr_svg_() == Path("picture.svg").read_text()


def test_a_plan_takes_what_is_not_given_from_the_variables(monkeypatch):
    expected = matoms.plan(1, 500, keep="counts", prove=True, recompute=0.25)
    monkeypatch.setenv("MATOMS_KEEP", "counts")
    monkeypatch.setenv("MATOMS_PROVE", "yes")
    monkeypatch.setenv("MATOMS_RECOMPUTE", "25%")
    assert matoms.plan(1, 500) == expected


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: matoms.plan(0, 5), "plan --from=0 --to=5"),
        (lambda: matoms.plan(1, 10**9), "plan --to=1000000000"),
        (lambda: matoms.plan(1, 5, keep="count"), "plan --to=5 --keep=count"),
        (lambda: matoms.plan(1, 5, recompute=2), "plan --to=5 --recompute=2.0"),
        (lambda: matoms.plan(1, 5, recompute=-1e-5), "plan --to=5 --recompute=-1e-05"),
        (lambda: matoms.plan(1, 5, cores=2**32), "plan --to=5 --cores=4294967296"),
        (lambda: matoms.plan(1, 5, pieces=0), "plan --to=5 --pieces=0"),
        (lambda: matoms.merge([], "merged"), "merge --out=merged"),
        (lambda: matoms.plot("results", kind="pie"), "plot results --out=a.svg --kind=pie"),
        (lambda: matoms.plot("results", width="wide"), "plot results --out=a.svg --width=wide"),
        (lambda: matoms.plot("results", threads=4097), "plot results --out=a.svg --threads=4097"),
        (lambda: matoms.plot("results", threads=2**63), "plot results --out=a.svg --threads=9223372036854775808"),
    ],
)
def test_an_argument_is_refused_with_the_whole_message_of_its_flag(command, call, words):
    with pytest.raises(ValueError, match=r"invalid value|required") as refusal:
        call()
    assert command(*words.split(), status=2).stderr == f"error: {refusal.value}\n"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: matoms.plan(9, 5), "--from 9 is above --to 5"),
        (lambda: matoms.plan(1, 5, cores=0), "--cores"),
        (lambda: matoms.pieces(1, 9, 0), "between 1 and"),
        (lambda: matoms.pieces(1, 9, 2, table="widths"), "no table"),
        (lambda: matoms.merge([], "merged"), "DIR"),
        (lambda: matoms.merge([matoms.run(1, 5, out="a"), matoms.run(7, 9, out="b")], "merged"), "x = 6"),
        (lambda: matoms.plot(matoms.run(1, 5), "picture.pdf"), "neither .svg nor .png"),
        (lambda: matoms.plot("nowhere"), "nowhere"),
    ],
)
def test_bad_arguments_are_refused_in_the_words_of_the_command(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
