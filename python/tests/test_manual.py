"""What the manual, the docstrings and the notebook say is so."""

import doctest
import inspect
import pkgutil
import re
import sys

import nbclient
import nbformat

import matoms


def test_the_examples_of_the_manual_print_what_it_says(checkout):
    result = doctest.testfile(str(checkout / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert result.failed == 0
    assert result.attempted > 0


def test_the_examples_of_the_docstrings_print_what_they_say():
    # `__main__` is not imported, so the package itself takes its place.
    modules = {sys.modules.get(f"matoms.{module.name}", matoms) for module in pkgutil.iter_modules(matoms.__path__)}
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


def test_all_that_is_public_has_a_docstring():
    public = [getattr(matoms, name) for name in [*matoms.__all__, "open"]]
    members = []
    for public_class in filter(inspect.isclass, public):
        for name, member in vars(public_class).items():
            is_method_or_property = callable(member) or isinstance(member, property)
            if is_method_or_property and not name.startswith("_"):
                members.append(member)
    assert [thing for thing in public + members if not thing.__doc__] == []


def numbers_of_rust_table(source, name, row_pattern):
    """The numbers in each row of the constant `name` in the Rust code `source`. `row_pattern` matches one row."""
    body = re.search(rf"const {name}.*? = \[(.*?)\n\];", source, re.DOTALL)[1]
    rows = re.findall(row_pattern, body)
    return [[int(number) for number in re.findall(r"\d+", row)] for row in rows]


def test_the_notebook_reproduces_the_tables_of_the_paper(checkout):
    known = (checkout / "search/src/known.rs").read_text()
    first = numbers_of_rust_table(known, "TABLE_1", r"row\(.*")
    second = numbers_of_rust_table(known, "TABLE_2", r"&\[[^\]]*")
    notebook = nbformat.read(checkout / "docs/paper.ipynb", as_version=4)
    # This becomes the last cell. Starting a kernel is slow, so it also tests that `run` shows a bar in a notebook.
    checks = f"""
assert [list(row) for row in table_1] == {first}
assert list(table_2.values()) == {second}

from IPython import get_ipython
def stop_at_the_bar(message):
    if "<progress" in message["content"].get("data", {{}}).get("text/html", ""):
        raise EOFError
    return message
get_ipython().display_pub.register_hook(stop_at_the_bar)
try:
    matoms.run(1, 10**6, out="long", keep="counts")
except EOFError:
    pass  # Without a bar, the run outlasts the test.
"""
    notebook.cells.append(nbformat.v4.new_code_cell(checks))
    nbclient.NotebookClient(notebook, timeout=100).execute()
    kinds = set()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            kinds.update(output.get("data", {}))
    assert {"text/latex", "image/png"} <= kinds
