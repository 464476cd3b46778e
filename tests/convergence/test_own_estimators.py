"""A user's estimators on the convergence bench, and the plot of their errors."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sobolstream as ss

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")

MODEL = ss.models.ishigami()
OPTIONS = {"n": [64, 512], "repeats": 4, "seed": 0, "samplers": "random", "progress": False}


def summed(estimator, **arrays):
    sums = ss.Accumulator(3)
    sums.update(**arrays)
    return sums.result(first=estimator).first_order


def like_owen(f_bc, f_ab, f_b, f_a):
    return summed("owen", f_a=f_a, f_b=f_b, f_ab=f_ab, f_bc=f_bc)


def like_azzini(f_a, f_b, f_ab, f_ba):
    return summed("azzini", f_a=f_a, f_b=f_b, f_ab=f_ab, f_ba=f_ba)


def like_janon(one, two, three):
    return summed("janon", f_a=one, f_b=two, f_ab=three)


def like_rank(x, y):
    return ss.from_data(x, y, "rank").first_order


@pytest.mark.parametrize("own", [like_owen, like_azzini, like_janon, like_rank])
def test_each_array_is_the_one_that_its_name_says(own):
    name = own.__name__.removeprefix("like_")
    study = ss.convergence(MODEL, first=[name, own], **OPTIONS)
    np.testing.assert_allclose(study.rmse(first=own), study.rmse(first=name), atol=1e-10)
    assert study.evaluations(first=own).tolist() == study.evaluations(first=name).tolist()


def test_an_estimator_of_a_plain_sample_needs_no_other_runs():
    runs = []

    def model(x):
        runs.append(len(x))
        return MODEL(x)

    ss.convergence(model, MODEL.inputs, first=like_rank, true_first=MODEL.first_order, **OPTIONS)
    assert sum(runs) == 4 * 512


def test_the_plot_gives_slopes_and_keeps_equal_curves_apart():
    options = OPTIONS | {"samplers": ["random", "sobol"], "repeats": 40}
    study = ss.convergence(MODEL, first=["janon", like_janon, "dlr"], **options)
    ax = study.plot(estimators=["janon", like_janon], samplers="random")
    assert [line.get_markersize() for line in ax.lines] == [5, 9]
    assert len(ax.collections) == 2
    slope = ax.get_legend().get_texts()[0].get_text().partition("\N{MINUS SIGN}")[2].rstrip(")")
    assert float(slope) == pytest.approx(0.5, abs=0.1)
    with pytest.raises(ValueError, match="Choose from"):
        study.plot(samplers="lhs")
    plt.close("all")
