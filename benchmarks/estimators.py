"""Measure the figures and draw the plots of docs/validation.md (about 12 minutes).

Everything is seeded, and nothing is timed. Name sections as arguments to run only those.
"""

import dataclasses
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np

import sobolstream as ss
from harness import DOCS, judge, publish, table

FORMULAS = {
    "sobol1993": "Sobol'",
    "kucherenko2002": "S-K",
    "saltelli2010": "default",
    "oracle": "oracle",
    "owen": "Owen",
    "azzini": "Azzini",
    "dlr": "DLR",
    "hdmr": "RS-HDMR",
}
SAMPLERS = ("random", "sobol")
COST = 2**16  # model runs, at which the errors are compared
CASES = {
    "Sum of normals, S_1 = 0.074": ss.models.sum_of_normals(),
    "Ishigami, S_1 = 0.31": ss.models.ishigami(),
    "g-function, a_j = j/2, S_1 = 0.36": ss.models.g_function(),
    "g-function, ten a_j = 0, S_1 = 0.020": ss.models.g_function(np.zeros(10)),
    "Sum of i x_i, d = 180, S_1 = 5.1e-7": ss.models.linear(180),
}


FIRST = ["saltelli2010", "sobol1993", "saltelli2002", "jansen", "janon", "martinez", "oracle"]
FIRST += ["double_oracle", "owen", "azzini", "glen_isaacs", "dlr", "easi", "rbd"]
TOTAL = [
    "jansen",
    "homma_saltelli",
    "sobol2007",
    "janon",
    "martinez",
    "azzini",
    "glen_isaacs",
    "vars",
]
RUNS = [256, 4096, 32768]


def field() -> str:
    """Every method on 200 random functions of 3 to 50 inputs. The fits get the fewest runs only."""
    sizes = np.geomspace(3, 50, 200).round().astype(int).tolist()
    models = [ss.models.random_function(d, seed) for seed, d in enumerate(sizes)]
    with ProcessPoolExecutor() as pool:
        common = {"samplers": "sobol", "repeats": 1, "seed": 0, "executor": pool}
        sums = ss.convergence(
            models, runs=RUNS, first=FIRST, total=TOTAL, second=["saltelli", "owen"], **common
        )
        fits = ss.convergence(
            models,
            runs=RUNS[:1],
            first=["emulator", "hdmr"],
            total="emulator",
            second="emulator",
            **common,
        )
    padding = (0, 0), (0, 0), (0, len(RUNS) - 1)
    joined = {
        name: np.vstack(
            [np.pad(getattr(fits, name), padding, constant_values=np.nan), getattr(sums, name)]
        )
        for name in ("rmse", "bias", "coverage", "rank_agreement")
    }
    study = dataclasses.replace(sums, methods=fits.methods + sums.methods, **joined)
    study.plot(figsize=(12, 5.5)).figure.savefig(DOCS / "images" / "field.png", dpi=90)
    rows = []
    for i, (kind, name, _) in enumerate(study.methods):
        median = np.median(np.nan_to_num(study.rmse[i], nan=np.inf), axis=0)
        k = 0 if np.isinf(median[1]) else 1
        cover, ranks = (np.nanmean(a[i, :, k]) for a in (study.coverage, study.rank_agreement))
        cells = [f"{value:.2g}" if value < np.inf else "" for value in median]
        rows.append(
            (
                kind,
                median[0],
                [kind, f"`{name}`", *cells, f"{ranks:.2f}", f"{cover:.0%}" * bool(cover > 0)],
            )
        )
    header = ["Index", "Method", *(f"RMSE, {runs:,} runs" for runs in RUNS), "Ranks", "Coverage"]
    return table(header, [row for *_, row in sorted(rows)])


def efast() -> str:
    """The median RMSE over random functions, and the largest error."""
    rows = []
    for d in (3, 5, 10, 20):
        errors: dict[str, list[np.ndarray]] = {"efast": [], "default": []}
        for seed in range(10):
            model = ss.models.random_function(d, seed)
            for name, cost in (("efast", 257 * d), ("default", d + 2)):
                options = {"first": name, "total": name} if name == "efast" else {}
                result = ss.analyze(model, model.inputs, 2**17 // cost, seed=0, **options)
                found = np.array([result.first_order, result.total_order])
                errors[name].append(found - [model.first_order, model.total_order])
        ours, usual = (np.median(np.sqrt(np.mean(np.square(e), 2)), 0) for e in errors.values())
        largest = np.abs(errors["efast"]).max()
        rows.append([d, *(f"{value:.2g}" for value in (*ours, largest, *usual))])
    kinds = ["RMSE of first order", "RMSE of total", "Largest error"]
    return table(["Inputs", *kinds, "Default: first order", "Default: total"], rows)


def studies(model: ss.models.ReferenceModel) -> dict[str, ss.Convergence]:
    """Each estimator's study. Those that take one run a row get more rows, to reach COST."""
    wide = len(model.inputs) > 100
    direct = ss.convergence(
        model,
        n=[2**k for k in range(6, 13 if wide else 16)],
        first=list(FORMULAS)[:-2],
        samplers=SAMPLERS,
        repeats=40 if wide else 100,
        seed=0,
    )
    sizes = [2**k for k in range(8, 17, 2)]
    found = dict.fromkeys(FORMULAS, direct)
    found["dlr"] = ss.convergence(
        model, n=sizes, first="dlr", samplers=SAMPLERS, repeats=40, seed=0
    )
    found["hdmr"] = ss.convergence(
        model, n=sizes[1:-1], first="hdmr", samplers=SAMPLERS, repeats=3 if wide else 10, seed=0
    )
    return found


def comparison() -> str:
    figure, panels = plt.subplots(2, 3, figsize=(12, 7.5), layout="constrained")
    rows = []
    for (title, model), axes in zip(CASES.items(), panels.flat, strict=False):
        found = studies(model)
        for sampler, dashes in zip(SAMPLERS, ("--", "-"), strict=True):
            cells = []
            for colour, (name, study) in enumerate(found.items()):
                which = {"first": name, "sampler": sampler}
                runs, errors = study.evaluations(first=name), study.rmse(**which)[:, 0]
                axes.loglog(
                    runs, errors, f"C{colour}{dashes}", label=f"{FORMULAS[name]}, {sampler}"
                )
                rate = study.rate(**which)[0]
                error = study.constant(**which)[0] * (COST * study.n[0] / runs[0]) ** -rate
                cells.append(f"{error:.0e} ({rate:.2f})".replace("e-0", "e-"))
            rows.append([title if sampler == SAMPLERS[0] else "", sampler, *cells])
            print(rows[-1], flush=True)
        axes.set(title=title, xlabel="model runs", ylabel="RMSE of S_1")
        axes.grid(alpha=0.3)
    panels[1, 2].axis("off")
    panels[1, 2].legend(
        *panels[0, 0].get_legend_handles_labels(), ncols=2, loc="center", frameon=False
    )
    figure.savefig(DOCS / "images" / "estimators.png", dpi=90)
    return table(["Model", "Points", *FORMULAS.values()], rows)


def efficiencies() -> str:
    """Owen's comparison: 1 / (variance of the numerator times the runs for one index)."""
    model = ss.models.g_function([19, 9, 4], shift=2)
    published = {
        "kucherenko2002": (3, 1),
        "oracle": (3, 518),
        "double_oracle": (2, 74),
        "owen": (4, 4256),
    }
    numerators = []
    for seed in range(10_000):
        run = ss.analyze(
            model, model.inputs, 256, seed=seed, sampler="random", first="owen", threads=1
        )
        each = (
            run.with_estimators(name, None, model.mean if "oracle" in name else None)
            for name in published
        )
        numerators.append([result.first_order[0] * result.variance for result in each])
    found = 1 / (np.var(numerators, axis=0) * [runs for runs, _ in published.values()])
    rows = [
        [
            f"`{name}`",
            runs,
            f"{owen:,}",
            f"{ours:,.0f}",
            f"{ours / owen - 1:+.1%}",
        ]
        for (name, (runs, owen)), ours in zip(published.items(), found / found[0], strict=True)
    ]
    judge(
        "Largest gap to Owen",
        np.abs(found / found[0] / [o for _, o in published.values()] - 1).max(),
        -0.15,
    )
    return table(["Estimator", "Runs per base sample", "Owen", "Measured", "Gap"], rows)


def intervals() -> str:
    cases = {
        "Ishigami": ss.models.ishigami(),
        "Sum of normals": ss.models.sum_of_normals(),
        "g-function, ten a_j = 0": ss.models.g_function(np.zeros(10)),
    }
    rows = []
    for title, model in cases.items():
        truth = np.concatenate([model.first_order, model.total_order])
        for sampler in ("random", "lhs", "sobol", "sobol-owen", "sobol-plain"):
            row = [title if sampler == "random" else "", f"`{sampler}`"]
            plain = sampler == "sobol-plain"  # which has one sample only
            for replicates in (1,) if plain else (1, 8):
                errors, halves = [], []
                for seed in range(1 if plain else 1000):
                    r = ss.analyze(
                        model,
                        model.inputs,
                        4096,
                        seed=seed,
                        sampler=sampler,
                        replicates=replicates,
                        threads=1,
                    )
                    errors.append(np.concatenate([r.first_order, r.total_order]) - truth)
                    halves.append(
                        np.ptp(np.hstack([r.first_order_ci, r.total_order_ci]), axis=0) / 2
                    )
                cover = np.mean(np.abs(errors) <= halves, axis=0)
                spread = (
                    f"{cover.mean():.0%}" if plain else f"{cover.min():.1%} to {cover.max():.1%}"
                )
                row += [
                    spread,
                    f"{np.mean(halves):.2g}",
                    f"{np.sqrt(np.mean(np.square(errors))):.2g}",
                ]
            rows.append(row + [""] * (8 - len(row)))
    figures = ["coverage", "half-width", "RMSE"]
    return table(
        [
            "Model",
            "Sampler",
            "One sample: coverage",
            *figures[1:],
            "8 replicates: coverage",
            *figures[1:],
        ],
        rows,
    )


def picture() -> None:
    """The README's picture."""
    flood = ss.models.flood()
    axes = ss.analyze(flood, flood.inputs, 2**14, seed=0).plot(output="overflow")
    axes.figure.savefig(DOCS / "images" / "flood.png", dpi=100)


SECTIONS = {
    "field": field,
    "comparison": comparison,
    "efficiencies": efficiencies,
    "intervals": intervals,
    "efast": efast,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SensitivityWarning)
    warnings.filterwarnings("ignore", "Mean of empty slice")
    picture()
    for section in sys.argv[1:] or SECTIONS:
        publish("validation.md", section, SECTIONS[section]())
