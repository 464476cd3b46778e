"""One model gets the same findings and the same advice, however it is run."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import released_programs
import sobolstream as ss
from native import run
from sobolstream._cli import main
from truth import UNIT3

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


class Story(NamedTuple):
    """Two outputs, as expressions that Python, awk and C++ all read."""

    y: str
    z: str
    codes: list[str]
    fixable: tuple[str, ...]
    n: int = 128
    replicates: int = 1

    def options(self):
        return {"seed": 0, "on_failure": "drop", "replicates": self.replicates}

    def function(self):
        names = {"pick": np.where, "failed": np.nan}
        return eval(f"lambda a, b, c: {{'y': {self.y}, 'z': {self.z}}}", names)

    def program(self):
        code = (
            "function pick(is, one, other) {{ return is ? one : other }} "
            'BEGIN {{ a = {a}; b = {b}; c = {c}; failed = "nan"; OFMT = "%.17g"; '
            f"print({self.y}, {self.z}) }}}}"
        )
        return ["awk", code]


STORIES = {
    "none": Story("a + 2 * b", "a * b", [], ("c",)),
    "failure_code": Story("pick(a * b > 0.51, -9999, a + b + c / 2)", "a", ["failure_code"], ()),
    "few_runs": Story("1 / (a * a + 1e-5)", "b", ["few_runs"], ()),
    "constant": Story("a + b", "5 + 0 * a", ["constant"], ("c",)),
    "rounding": Story(
        "a", "9 + (a * 1e4 + b * 1e4 + c * 1e4 - (a + b + c) * 1e4) / 9", ["rounding"], ("b", "c")
    ),
    "dropped": Story("pick(a > 0.9, failed, a + b)", "a", ["dropped"], ("c",)),
    "uneven_size": Story("a + b", "a", ["uneven_size"], ("c",), n=100),
    "small_sample": Story("a + b", "a", ["small_sample"], (), n=32, replicates=2),
}


def plain(model, n, folder, **options):
    return ss.analyze(model, UNIT3, n, **options)


def traced(model, n, folder, **options):
    return ss.analyze(ss.trace(model), UNIT3, n, **options)


def on_workers(model, n, folder, **options):
    return ss.analyze(model, UNIT3, n, workers=1, **options)


def on_an_executor(model, n, folder, **options):
    with ThreadPoolExecutor(2) as executor:
        return ss.analyze(model, UNIT3, n, executor=executor, **options)


def resumed_twice(model, n, folder, **options):
    for size in (n // 2, n, n):
        result = ss.analyze(model, UNIT3, size, checkpoint=folder / "checkpoint", **options)
    return result


def saved_study(model, n, folder, **options):
    ss.Study(UNIT3, **options).run(model, n).save(folder / "study")
    return ss.Study.load(folder / "study").result()


def saved_result(model, n, folder, **options):
    plain(model, n, folder, **options).save(folder / "result")
    return ss.load(folder / "result")


def estimated_again(model, n, folder, **options):
    return saved_result(model, n, folder, **options).with_estimators()


PATHS = [
    plain,
    on_workers,
    on_an_executor,
    resumed_twice,
    saved_study,
    saved_result,
    estimated_again,
]


def verdict(result):
    assert [each.message for each in result.diagnostics] == list(result.warnings)
    return [each.code for each in result.diagnostics], result.fixable


@pytest.mark.parametrize("path", [*PATHS, traced])
@pytest.mark.parametrize("name", STORIES)
def test_in_python(name, path, tmp_path):
    story = STORIES[name]
    arguments = story.function(), story.n, tmp_path
    result, expected = path(*arguments, **story.options()), plain(*arguments, **story.options())
    assert verdict(result) == (story.codes, story.fixable)
    np.testing.assert_array_equal(result.sample.x, expected.sample.x)
    np.testing.assert_allclose(result.sample.y, expected.sample.y, rtol=1e-14)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("on_failure", ["raise", "drop"])
@pytest.mark.parametrize(("seed", "n"), [(0, 256), (1, 256), (2, 4096)])
def test_mixed_rows(path, on_failure, seed, n, tmp_path):
    result = path(lambda a, b, c: a + np.min([b, c]), n, tmp_path, seed=seed, on_failure=on_failure)
    assert verdict(result) == (["mixed_rows"], ())


@pytest.mark.parametrize("path", PATHS)
def test_a_varying_grid(path, tmp_path):
    pd = pytest.importorskip("pandas")

    def model(a, b, c):
        return pd.Series([a, a + b], pd.Index([1.0, 2 + a], name="time"))

    result = (
        path(model, 64, tmp_path, seed=0, vectorized=False)
        if path is not saved_study
        else (ss.Study(UNIT3, seed=0).run(model, 64, vectorized=False).result())
    )
    assert verdict(result) == (["other_grid"], ("c",))


@pytest.mark.skipif(sys.platform == "win32", reason="the program is awk")
@pytest.mark.parametrize("name", ["failure_code", "dropped", "small_sample"])  # each run is slow
def test_on_the_command_line_and_in_a_job_array(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    story = STORIES[name]
    Path("in.txt").write_text("a 0 1\nb 0 1\nc 0 1\n")
    size = ["-n", str(story.n), "--replicates", str(story.replicates)]
    assert main(["sample", "s", "--inputs", "in.txt", "--seed", "0", *size, "-o", "x.csv"]) == 0
    for task in (["--task", "1/3"], ["--task", "3/3"], []):  # the plain run makes the rest
        main(["run", "s", "--keep-going", *task, "--", *story.program()])
    assert main(["analyze", "s", "--on-failure", "drop", "--result", "r"]) == 0
    assert verdict(ss.load("r")) == (story.codes, story.fixable)


CPP = """
#include <cmath>
#include <iostream>
#include <sobolstream/sobolstream.hpp>
namespace ss = sobolstream;

const double failed = NAN;
double pick(bool is, double one, double other) { return is ? one : other; }

void show(const ss::Result& result) {
  for (const auto& each : result.diagnostics) std::cout << each.code << ' ';
  for (const auto j : result.fixable) std::cout << result.names[j] << ' ';
  std::cout << '\\n';
}

template <class Model>
void both(int n, int replicates, Model model) {
  const std::vector inputs(3, ss::uniform(0, 1));
  ss::Options options;
  options.n = n;
  options.seed = 0;
  options.replicates = replicates;
  options.names = {"a", "b", "c"};
  options.on_failure = ss::OnFailure::drop;
  show(ss::analyze({model, 2}, inputs, options));
  ss::Study study(inputs, options, 2);
  double y[2];
  while (const auto run = study.ask()) {
    model(run->x.data(), y);
    study.tell(run->id, y);
  }
  study.save("study");
  show(ss::Study::load("study", inputs, options).result());
}
"""


def test_in_cpp(tmp_path):
    calls = "".join(
        f"both({story.n}, {story.replicates}, [](const double* x, double* y) {{"
        f"  const double a = x[0], b = x[1], c = x[2]; y[0] = {story.y}; y[1] = {story.z}; }});"
        for story in STORIES.values()
    )
    (source := tmp_path / "paths.cpp").write_text(f"{CPP} int main() {{ {calls} }}")
    printed = run(released_programs.built(source, tmp_path), cwd=tmp_path).splitlines()
    expected = [[*story.codes, *story.fixable] for story in STORIES.values() for _ in range(2)]
    assert [line.split() for line in printed] == expected
