"""Names are imported on first use."""

import ast
import inspect
from pathlib import Path

import pytest

import sobolstream as ss
from truth import run_script

DATA = Path(__file__).parent / "data"


def test_the_import_loads_few_modules():
    printed = run_script("""
        import sys, sobolstream
        ours = [m for name, m in sys.modules.items() if name.startswith("sobolstream")]
        print(sum("__file__" in vars(m) for m in ours), "numpy" in sys.modules)
    """)
    assert printed.split() == ["3", "False"]


def test_type_checkers_see_the_same_names():
    tree = ast.parse(inspect.getsource(ss))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    declared = {alias.name: node.module for node in block.body for alias in node.names}
    assert declared == ss._MODULES | {"models": None}
    assert {*declared, "ModelError"} == set(ss.__all__) <= set(dir(ss))


def test_every_public_class_has_the_public_path():
    classes = [value for name in ss.__all__ if inspect.isclass(value := getattr(ss, name))]
    assert {each.__module__ for each in classes} == {"sobolstream"}


@pytest.mark.parametrize("name", ["trace", "Inputs", "load", "from_data"])
def test_a_name_can_be_the_first(name):
    assert run_script(f"from sobolstream import {name}; print({name}.__name__)").strip() == name


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_pickle_opens_in_a_new_process(release):
    source = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).method)"
    assert run_script(source, DATA / release / "hdmr.pickle").strip() == "hdmr"
