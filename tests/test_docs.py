"""Runs the Python examples of the README, the docs and the docstrings."""

import doctest
import importlib
import pkgutil
import re
import types
from pathlib import Path

import pytest

import sobolstream

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block that needs something from outside, such as a cluster, follows the line <!-- not run -->.
BLOCK = re.compile(r"(?<!<!-- not run -->\n)```python\n(.*?)```", re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("docs_example")  # which cannot be imported, as a notebook cannot
    for code in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), vars(module))


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_docstring_examples():
    owners = [getattr(sobolstream, name) for name in sobolstream.__all__]
    for info in pkgutil.walk_packages(sobolstream.__path__, "sobolstream."):
        owners.append(importlib.import_module(info.name))
    runner = doctest.DocTestRunner()
    for owner in owners:
        for test in doctest.DocTestFinder().find(owner, globs=dict(vars(sobolstream))):
            runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
