"""What print(inputs) shows."""

import re
import time

import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._inputs import summary


@pytest.fixture(autouse=True)
def _patient(monkeypatch):
    """A busy machine must not make a quick distribution look slow."""
    monkeypatch.setattr(summary, "_SLOW_CALL", 60)
    monkeypatch.setattr(summary, "_PATIENCE", 60)


def cells(source):
    return re.split(r"\s{2,}", str(ss.Inputs({"k": source})).splitlines()[2])[1:]


class Squares:
    def ppf(self, q):
        return q**2


class Cauchy:
    def ppf(self, q):
        return stats.cauchy.ppf(q, 3)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ((10, 50), ["uniform", "30", "10 to 50"]),
        ((1e6, 1e6 + 1), ["uniform", "1e+06", "1000000 to 1000001"]),
        (9.81, ["fixed", "9.81", "9.81"]),
        ([False, True], ["one of 0, 1", "0.5", "0 to 1"]),
        (ss.choice([1, 2, 9], [0.75, 0.25, 0]), ["one of 1, 2", "1.25", "1 to 2"]),
        (ss.truncated(ss.choice(range(99)), 9.5, 20), ["one of 11 values", "15", "10 to 20"]),
        (stats.norm(10, 50), ["norm(loc=10, scale=50)", "10", "-inf to inf"]),
        (stats.poisson(3), ["poisson(mu=3)", "3", "0 to inf"]),
        (stats.cauchy(), ["cauchy()", "none", "-inf to inf"]),
        (ss.truncated(stats.norm(), 0), ["truncated norm()", "0.7979", "0 to inf"]),
        (ss.truncated(stats.norm(), -1, 1), ["truncated norm()", "0", "-1 to 1"]),
        (
            ss.truncated(stats.randint(0, 5, loc=0.5), 1, 4),
            ["truncated randint(low=0, high=5, loc=0.5)", "2.5", "1.5 to 3.5"],
        ),
        (ss.truncated(stats.gamma(1), 2), ["truncated gamma(a=1)", "about 3", "2 to inf"]),
        (Squares(), ["Squares", "about 0.333", "0 to 1"]),
        (Cauchy(), ["Cauchy", "median 3", "-inf to inf"]),
    ],
)
def test_each_distribution_shows_its_mean_and_range(source, expected):
    assert cells(source) == expected


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_new_style_distributions_are_shown():
    assert cells(stats.Normal(mu=30, sigma=8)) == ["norm(loc=30, scale=8)", "30", "-inf to inf"]
    distribution, mean, ends = cells(stats.exp(stats.Normal()))
    assert (distribution[:4], mean, ends) == ("exp(", "about 1.65", "0 to inf")


def test_groups_and_correlation_are_shown_and_names_stay_text():
    distributions = {"<b>a</b>": (0, 1), "b\x1b[2J": (0, 1), "c": (0, 1)}
    inputs = ss.Inputs(distributions, {"<i>": ["c"]}, [[1, 0, -0.3], [0, 1, 0], [-0.3, 0, 1]])
    text, html = str(inputs), inputs._repr_html_()
    assert text.splitlines()[0].split() == ["Input", "Distribution", "Mean", "Range", "Group"]
    assert text.splitlines()[4].endswith("<i>")
    assert text.endswith("normal scores: <b>a</b> and c -0.3.")
    assert "\x1b" not in text
    assert "&lt;b&gt;a" in html
    assert not re.search("<[bi]>", html)
    assert repr(ss.Inputs({"a": (0, 1)})) == "Inputs({'a': (0, 1)})"


def test_many_inputs_are_cut_short():
    text = str(ss.Inputs([(0, 1)] * 5000))
    assert len(text.splitlines()) < 40
    assert "x5000 " in text
    assert "5,000 inputs, of which 4,970 are not shown" in text


def test_a_slow_distribution_is_asked_for_few_quantiles(monkeypatch):
    monkeypatch.undo()
    asked = []

    class Slow:
        def ppf(self, q):
            asked.extend(q)
            time.sleep(0.02 * len(q))
            return q

    assert cells(Slow())[1] == "median 0.5"
    assert len(asked) < 20


def test_a_distribution_that_a_saved_study_lacks_is_unknown(tmp_path):
    ss.Study({"k": Squares()}).save(tmp_path / "s.study")
    assert "unknown" in str(ss.Study.load(tmp_path / "s.study").inputs)
