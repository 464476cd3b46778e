"""Ctrl-C may come at any line of a save, and must cost no finished run."""

import itertools
import sys

import pytest

import sobolstream as ss
from sobolstream._storage import checkpoint
from truth import UNIT2, assert_same, simple


def interrupting(step):
    """Return a tracer that raises at that step of the checkpoint's own code."""
    steps = itertools.count()

    def tracer(frame, event, _):
        if frame.f_code.co_filename != checkpoint.__file__ or frame.f_code.co_name == "claimed":
            return None
        if event == "line" and next(steps) == step:
            raise KeyboardInterrupt
        return tracer

    return tracer


def test_an_interrupt_at_any_line_of_the_first_saves_loses_no_run(tmp_path):
    plain, runs = ss.analyze(simple, UNIT2, 4, seed=0), []

    def model(x):
        runs.append(x)
        return x[0] + 2 * x[1]

    for step in range(10, 110):
        options = {"seed": 0, "vectorized": False, "checkpoint": tmp_path / str(step)}
        runs.clear()
        usual = sys.gettrace()
        sys.settrace(interrupting(step))
        try:
            with pytest.raises(KeyboardInterrupt):
                ss.analyze(model, UNIT2, 4, **options)
        finally:
            sys.settrace(usual)
        assert len(ss.Study.load(options["checkpoint"]).to_pandas()) == len(runs)
        assert_same(ss.analyze(model, UNIT2, 4, **options), plain)
