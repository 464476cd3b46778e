"""Surrogates of a table know its categories by their labels."""

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from sobolstream._cli import main

LABELS = {
    "text": ["S", "N", "E"],
    "numbers": [30, 10, 20],
    "digits": ["9", "10", "8"],
    "yes or no": ["yes", "no"],
}


def table(labels):
    rng = np.random.default_rng(0)
    site = pd.Categorical(rng.choice(labels, 300), categories=labels)
    x = pd.DataFrame({"a": rng.random(300), "site": site})
    return x, x.a + 5 * (x.site == labels[0])


@pytest.mark.parametrize("method", ["emulator", "hdmr"])
@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_are_matched_in_any_order_or_subset(method, labels, tmp_path):
    x, y = table(labels)
    ss.from_data(x, y, method, names=["site", "a"]).save(tmp_path / "fit")
    fit = ss.load(tmp_path / "fit")
    assert np.allclose(fit(x), y, atol=1e-4)
    assert fit(a=0.5, site=labels[0]) == pytest.approx(5.5, abs=1e-4)
    effect = fit.component("site")(labels[:2])
    assert effect[0] - effect[1] == pytest.approx(5, abs=1e-4)

    inputs = {"a": (0, 1), "site": ss.choice(labels[1::-1], p=[0.75, 0.25])}
    result = ss.analyze(fit, inputs, 1024, seed=0)
    assert result.mean == pytest.approx(1.75, abs=0.01)
    assert result.total_order[1] == pytest.approx(4.6875 / (4.6875 + 1 / 12), abs=0.01)


def test_an_unknown_label_is_refused():
    fit = ss.from_data(*table(LABELS["text"]), "hdmr")
    with pytest.raises(ValueError, match="'site' has no value 'W'"):
        ss.analyze(fit, {"a": (0, 1), "site": ss.choice(["S", "W"])}, 64)


def test_a_plain_array_still_holds_positions():
    fit = ss.from_data(*table(LABELS["numbers"]), "hdmr")
    assert np.allclose(fit([[0.5, 0], [0.5, 1]]), [5.5, 0.5], atol=1e-4)


def test_a_surrogate_from_the_command_line_has_the_labels_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, y = table(LABELS["text"])
    x.assign(y=y).to_csv("runs.csv", index=False)
    assert main(["analyze", "runs.csv", "--output", "y", "--method", "hdmr", "--result", "r"]) == 0
    assert np.allclose(ss.load("r")(x), y, atol=1e-4)
