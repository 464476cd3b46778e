"""A base sample of very many runs is made in several calls."""

import numpy as np
import pytest

import sobolstream as ss

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


def test_no_call_holds_a_square_of_the_inputs():
    sizes = []

    def model(x):
        sizes.append(x.size)
        return x[:, 0] + 2 * x[:, -1]

    result = ss.analyze(model, [(0, 1)] * 5000, 4, seed=0, sampler="random")
    assert max(sizes) <= 2**22
    assert sum(sizes) == 5000 * result.evaluations
    assert np.flatnonzero(result.total_order).tolist() == [0, 4999]


def test_the_calls_give_what_one_batch_does():
    def model(x):
        return np.column_stack([x @ np.arange(600), x[:, -1]])

    inputs = [(0, 1)] * 598 + [3, (0, 1)]
    study = ss.Study(inputs, seed=0)
    batch = study.ask(2)
    told = study.tell(batch, model(batch.x)).result()
    result = ss.analyze(model, inputs, 2, seed=0)
    np.testing.assert_allclose(result.total_order, told.total_order, atol=1e-9)


def test_too_many_outputs_are_refused_after_two_runs():
    rows = []

    def model(x):
        rows.append(len(x))
        return np.zeros((len(x), 10**6))

    with pytest.raises(ValueError, match="outputs"):
        ss.analyze(model, [(0, 1)] * 1000, 8, seed=0)
    assert rows == [2]
