"""Measure the emulator beside `analyze` and other libraries at equal runs, for docs/emulator.md.

Run ``python benchmarks/few_runs.py [accuracy] [peers] [times]``, which takes about an hour. Results
are kept in the temporary folder, so that it can be stopped and go on. Delete those of this version
after changing the library. To compare with release 0.2.0, run the section `fits` with that release
installed, and then the section `baseline` with this one.
"""

import functools
import pickle
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import few_runs_peers
import sobolstream as ss
from few_runs_models import KINDS, OTHERS, OUTSIDE, TEN, Case
from harness import DOCS, duration, judge, publish, table

SEEDS = {128: 8, 256: 8, 1024: 4, 4096: 2}
PEER_SEEDS = {128: 3, 256: 3, 1024: 1}
CASES = TEN | OTHERS | OUTSIDE
BASELINE = "0.2.0"
NEGLIGIBLE = 1e-4  # an error below which fits are not compared
KEPT = Path(tempfile.gettempdir()) / "sobolstream-few-runs"


def kept(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def cached(*arguments: object) -> Any:
        KEPT.mkdir(exist_ok=True, mode=0o700)
        path = KEPT / "-".join(map(str, (function.__name__, *arguments)))
        if not path.exists():
            path.write_bytes(pickle.dumps(function(*arguments)))
        return pickle.loads(path.read_bytes())

    return cached


def both(result: Any, end: int | None = None) -> np.ndarray:
    """The first-order and total indices, or one end of their intervals."""
    if end is None:
        return np.r_[result.first_order, result.total_order]
    return np.r_[result.first_order_ci[end], result.total_order_ci[end]]


@kept
def truth(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The indices, and how far off they may be."""
    case = CASES[name]
    run = ss.analyze(case.model, case.inputs, case.reference, seed=12345, replicates=8)
    share = run.variance / (run.variance + case.noise**2)
    if getattr(case.model, "exact", False):
        return both(case.model) * case.model.variance / (
            case.model.variance + case.noise**2
        ), 0 * both(run)
    return both(run) * share, (both(run, 1) - both(run, 0)) / 2


def model_of(case: Case, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    noise = np.random.default_rng(seed)
    return lambda x: case.model(x) + case.noise * noise.normal(size=len(x))


@kept
def emulated(version: str, name: str, runs: int, seed: int) -> np.ndarray:
    if version != ss.__version__:
        sys.exit(f"Run the section `fits` with release {version} installed.")
    fit = ss.emulate(model_of(CASES[name], seed), CASES[name].inputs, runs, seed=seed)
    return np.array([both(fit), both(fit, 0), both(fit, 1)])


class Score(NamedTuple):
    rmse: float
    width: float
    coverage: float = np.nan


def emulator(name: str, runs: int) -> Score:
    seeds = range(SEEDS[runs if name in TEN else 256])
    values, low, high = np.swapaxes([emulated(ss.__version__, name, runs, s) for s in seeds], 0, 1)
    true, doubt = truth(name)
    covered = (low <= true + doubt) & (true - doubt <= high)
    return Score(np.sqrt(np.mean((values - true) ** 2)), np.mean(high - low), covered.mean())


def pick_freeze(name: str, runs: int) -> Score:
    """At the nearest power of two, scaled by the root of the runs."""
    case = CASES[name]
    n = 2 ** round(np.log2(runs / (len(case.inputs) + 2)))
    results = [ss.analyze(case.model, case.inputs, n, seed=seed) for seed in range(40)]
    rmse = np.sqrt(np.mean([(both(result) - truth(name)[0]) ** 2 for result in results]))
    width = np.median([np.mean(both(result, 1) - both(result, 0)) for result in results])
    return Score(*np.sqrt(results[0].evaluations / runs) * np.array([rmse, width]))


@kept
def sparse_chaos(name: str, runs: int, seed: int) -> np.ndarray:
    return few_runs_peers.sparse_chaos(CASES[name], runs, seed)[0]


@kept
def matern_process(name: str, runs: int, seed: int) -> np.ndarray:
    """The model's own estimates on the same points cancel most of the sampling error."""
    case = CASES[name]
    fitted, exact = (
        both(ss.analyze(model, case.inputs, 2**11, seed=0))
        for model in (few_runs_peers.matern_process(case, runs, seed), case.model)
    )
    return truth(name)[0] + fitted - exact


def release(version: str) -> Callable[[str, int, int], np.ndarray]:
    return lambda *case: emulated(version, *case)[0]


def error_of(fit: Callable[[str, int, int], np.ndarray], name: str, runs: int) -> float:
    """The RMSE, but no less than the reference's own error."""
    true, doubt = truth(name)
    errors = [fit(name, runs, seed) - true for seed in range(PEER_SEEDS[runs])]
    return float(np.sqrt(max(np.mean(np.square(errors)), np.mean((doubt / 2) ** 2))))


def fits() -> None:
    for runs in PEER_SEEDS:
        for name in TEN | OUTSIDE:
            error_of(release(ss.__version__), name, runs)


def against_baseline() -> None:
    for runs in PEER_SEEDS:
        gains = {}
        for name in TEN | OUTSIDE:
            errors = [error_of(release(own), name, runs) for own in (ss.__version__, BASELINE)]
            ours, earlier = np.maximum(errors, NEGLIGIBLE)
            gains[name] = earlier / ours
        least = min(gains, key=gains.__getitem__)
        judge(f"{runs}: emulate / {BASELINE}, {least}", 1 / gains[least], -1.33)
        special = [gains[name] for names in KINDS.values() for name in names]
        judge(f"{runs}: {BASELINE} / emulate, skewed, ridge and sparse", stats.gmean(special), 3)


def peers() -> str:
    rows, rivals = [], (release(ss.__version__), sparse_chaos, matern_process)
    for runs in PEER_SEEDS:
        behind = {}
        for name in TEN | OUTSIDE:
            errors = [error_of(fit, name, runs) for fit in rivals]
            print(runs, name, *(f"{error:.2g}" for error in errors), flush=True)
            ours, chaos, process = np.maximum(errors, NEGLIGIBLE)
            behind[name] = ours / min(chaos, process)
        worst = max(behind, key=behind.__getitem__)
        judge(f"{runs}: emulate / the better peer, {worst}", behind[worst], -2)
        typical = stats.gmean(list(behind.values()))
        rows.append([f"{runs:,}", short(typical), f"{short(behind[worst])} ({worst})"])
    return table(["Runs", "RMSE over that of the better peer, geometric mean", "Largest"], rows)


def accuracy() -> str:
    rows, gains, narrower, wins = [], [], [], 0
    figure, panels = plt.subplots(2, 5, figsize=(12, 5.5), sharex=True, layout="constrained")
    for name, ax in zip(TEN, panels.flat, strict=True):
        ours, plain = ({runs: f(name, runs) for runs in SEEDS} for f in (emulator, pick_freeze))
        errors = [sparse_chaos(name, 256, seed) - truth(name)[0] for seed in range(3)]
        chaos, floor = np.sqrt(np.mean(np.square(errors))), np.sqrt(np.mean(truth(name)[1] ** 2))
        gains.append(plain[256].rmse / ours[256].rmse)
        narrower.append(plain[256].width / ours[256].width)
        wins += ours[256].rmse < chaos
        judge(f"{name}: analyze / emulate at 256", gains[-1], 1.5)
        for fewer, runs in [(256, 1024), (1024, 4096)]:
            judge(f"{name}: emulate / analyze at {runs}", ours[runs].rmse / plain[runs].rmse, -1.1)
            judge(f"{name}: {runs} / {fewer}", ours[runs].rmse / max(ours[fewer].rmse, floor), -1.1)
        ratios = gains[-1], plain[256].rmse / chaos, narrower[-1]
        rows.append([name, len(TEN[name].inputs), f"{plain[256].rmse:.2g}", *map(short, ratios)])
        for label, scores in {"analyze": plain, "emulate": ours}.items():
            ax.loglog(list(scores), [score.rmse for score in scores.values()], "o-", label=label)
        ax.plot(256, chaos, "s", label="OpenTURNS' sparse chaos")
        ax.axhline(floor or np.nan, color="0.6", ls=":", label="the reference's own error")
        ax.set_title(f"{name}, d = {len(TEN[name].inputs)}")
        ax.set_xticks(list(SEEDS), map(str, SEEDS))
        ax.xaxis.minorticks_off()
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper right", ncols=4, frameon=False
    )
    figure.supxlabel("model runs")
    figure.supylabel("RMSE of the first-order and total indices")
    figure.savefig(DOCS / "images" / "emulator.png", dpi=90)
    judge("Geometric mean of analyze / emulate at 256", stats.gmean(gains), 60)
    judge("Times narrower at 256", stats.gmean(narrower), 10)
    judge("Models on which it beats OpenTURNS", wins, 8)
    rows.append(
        ["Geometric mean", "", "", short(stats.gmean(gains)), "", short(stats.gmean(narrower))]
    )
    header = ["Model", "d", "RMSE of `analyze`", "`emulate`, times lower", "OpenTURNS, times lower"]
    return f"{table([*header, 'Interval, times narrower'], rows)}\n\n{coverage()}"


def short(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,.10g}"


def coverage() -> str:
    rows = []
    for runs in (128, 256, 1024):
        shares = {name: emulator(name, runs).coverage for name in TEN | OTHERS}
        for name, share in shares.items():
            judge(f"{name}: coverage at {runs}", share, 0.93)
        least = min(shares, key=shares.__getitem__)
        rows.append(
            [f"{runs:,}", f"{np.mean(list(shares.values())):.1%}", f"{shares[least]:.1%} ({least})"]
        )
    return table(["Runs", "Coverage of 95% intervals, mean of 13 models", "Worst model"], rows)


def times() -> str:
    def seconds(model: Callable[[np.ndarray], np.ndarray], inputs: list[Any], runs: int) -> float:
        began = time.perf_counter()
        ss.emulate(model, inputs, runs, seed=0)
        return time.perf_counter() - began

    t, unit = np.linspace(0.1, 3, 300), [(0, 1)] * 10
    works = [
        ("256 runs, 10 inputs", lambda x: np.tanh(x @ (1 / np.arange(1, 11)) - 1.5), unit, 256, 5),
        ("2,048 runs, 20 inputs", *TEN["morris"][:2], 2048, 60),
        (
            "512 runs, 10 inputs, 300 outputs",
            lambda x: (
                np.sin(t * x[:, :1]) * np.exp(-t * x[:, 1:2])
                + t * x[:, 2:].mean(axis=1)[:, None] ** 2
            ),
            unit,
            512,
            60,
        ),
    ]
    rows = []
    for title, model, inputs, runs, bound in works:
        judge(title, taken := seconds(model, inputs, runs), -bound)
        rows.append([title, duration(taken), ""])
    for name in ("piston", "ridge", "morris"):
        ours = seconds(*TEN[name][:2], 512)
        _, theirs = few_runs_peers.sparse_chaos(TEN[name], 512, 0)
        rows.append([f"512 runs of {name}", duration(ours), duration(theirs)])
    return table(["Fit", "`emulate`", "OpenTURNS"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SensitivityWarning)
    if "fits" in sys.argv:
        fits()
    if "baseline" in sys.argv:
        against_baseline()
    for section in (accuracy, peers, times):
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            publish("emulator.md", section.__name__, section())
