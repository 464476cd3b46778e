"""Runs the Python examples of the README, the docs and the docstrings."""

import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
import sys
import types
from decimal import Decimal
from pathlib import Path

import pytest

import sobolstream

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block that needs something from outside, such as a cluster, follows the line <!-- not run -->.
BLOCK = re.compile(r"(?<!<!-- not run -->\n)```python\n(.*?)```", re.S)
# What a block prints may follow it, after the line <!-- printed -->.
PRINTED = re.compile(r"\s*<!-- printed -->\n```text\n(.*?)```", re.S)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


def words(text):
    """A report without its numbers, and without the spaces and rules that depend on them."""
    return re.sub(r"-{2,}", "", NUMBER.sub("#", text)).split()


def agree(shown, printed):
    """Whether two numbers show the same places, and differ by at most one unit in the last."""
    shown, printed = Decimal(shown), Decimal(printed)
    place = shown.as_tuple().exponent
    return printed.as_tuple().exponent == place and abs(shown - printed) <= Decimal(1).scaleb(place)


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("0.238", "0.239", True),
        ("0.000", "-0.001", True),
        ("5.1e-07", "5.2e-07", True),
        ("0.238", "0.240", False),
        ("0.0009", "0.0045", False),
        ("0.24", "0.238", False),
        ("5.1e-07", "5.1e-06", False),
    ],
)
def test_printed_numbers_are_compared_by_their_digits(shown, printed, expected):
    assert agree(shown, printed) == expected


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("docs_example")  # which cannot be imported, as a notebook cannot
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        exec(compile(block[1], page.name, "exec"), vars(module))
        printed = capsys.readouterr().out
        if shown := PRINTED.match(text, block.end()):
            stale = f"The example now prints:\n{printed}"
            assert words(shown[1]) == words(printed), stale
            assert all(map(agree, NUMBER.findall(shown[1]), NUMBER.findall(printed))), stale


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|\$`.*?`\$", "", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_once():
    """The site's menu is made from that table."""
    table = re.search(r"<!-- menu -->(.*)<!-- /menu -->", PAGES[0].read_text("utf-8"), re.S)[1]
    listed = re.findall(r"\(docs/(.+?)\)", table)
    assert sorted(listed) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def public():
    """Every public name, and each method and property that sobolstream gives a public class."""
    found = {name: getattr(sobolstream, name) for name in sobolstream.__all__}
    found |= {f"models.{n}": getattr(sobolstream.models, n) for n in sobolstream.models.__all__}
    classes = [base for c in found.values() if inspect.isclass(c) for base in c.__mro__]
    for owner in dict.fromkeys(c for c in classes if c.__module__.startswith("sobolstream")):
        for name, member in vars(owner).items():
            shown = not name.startswith("_") or name in ("__call__", "__getitem__")
            if shown and isinstance(member, types.FunctionType | classmethod | property):
                found[f"{owner.__name__}.{name}"] = getattr(owner, name)
    return found


PUBLIC = public()


def described(owner, *headings):
    """The names that have an entry under those headings of its docstring."""
    _, *parts = re.split(r"\n\n(.+)\n-{3,}\n", f"\n\n{inspect.getdoc(owner)}")
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    lines = [line for heading in headings for line in sections.get(heading, "").splitlines()]
    return {name for line in lines if line[:1].strip() for name in line.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_parameters_and_result(name):
    owner = function = PUBLIC[name]
    documented = described(owner, "Parameters", "Other Parameters")
    if dataclasses.is_dataclass(owner):  # a result, which only the library makes
        fields = {f.name for f in dataclasses.fields(owner) if not f.name.startswith("_")}
        assert fields <= set().union(*(described(base, "Attributes") for base in owner.__mro__))
        return
    if inspect.isclass(owner):
        function = owner.__init__
        documented |= described(function, "Other Parameters")
    if inspect.isfunction(function) or inspect.ismethod(function):
        signature = inspect.signature(function)
        assert documented == signature.parameters.keys() - {"self"}
        assert signature.return_annotation is None or described(owner, "Returns")


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {public: getattr(sobolstream, public) for public in sobolstream.__all__}
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", names, name, None, 0)
    assert test.examples
    assert doctest.DocTestRunner().run(test).failed == 0
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def test_the_examples_of_private_names_run():
    done, runner = {owner.__doc__ for owner in PUBLIC.values()}, doctest.DocTestRunner()
    for info in pkgutil.walk_packages(sobolstream.__path__, "sobolstream."):
        module = importlib.import_module(info.name)
        for test in doctest.DocTestFinder().find(module, globs=dict(vars(sobolstream))):
            if test.docstring not in done:
                runner.run(test)
    assert runner.failures == 0
