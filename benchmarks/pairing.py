"""Check the pairing of Sobol' columns on the sum of all inputs, and time it.

Run ``python benchmarks/pairing.py``, which takes about a minute for each seed. Numbers after it are
the seeds; by default there is one. It fails if a total index is further from the truth than twice
its interval's half-width.
"""

import argparse
import time
import warnings

import numpy as np

import sobolstream as ss
from harness import table

SIZES = (64, 256, 1024)
MOST_INPUTS = 300
MOST_HALF_WIDTHS = 2
TIMED_INPUTS = (12, 100, 1000, 10_600)


def error_in_half_widths(d: int, n: int, seed: int) -> float:
    """Return the largest error of a total index for the sum of d inputs."""
    result = ss.analyze(lambda x: x.sum(axis=1), [(0, 1)] * d, n, seed=seed, progress=False)
    half_widths = result.total_order_ci.high - result.total_order
    return float((np.abs(result.total_order - 1 / d) / half_widths).max())


def seconds_to_start(inputs: ss.Inputs, sampler: str) -> float:
    began = time.process_time()
    ss.Study(inputs, seed=0, sampler=sampler)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[0])
    seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore", ss.SensitivityWarning)  # a warning is no excuse here

    rows, failed = [], False
    for seed in seeds:
        for n in SIZES:
            errors = {d: error_in_half_widths(d, n, seed) for d in range(2, MOST_INPUTS + 1)}
            missed = [str(d) for d, error in errors.items() if error > MOST_HALF_WIDTHS]
            rows.append([str(seed), f"{n:,}", f"{max(errors.values()):.2f}", ", ".join(missed)])
            failed = failed or bool(missed)
    print(table(["Seed", "n", "Largest error, in half-widths", "Missed at d"], rows))

    rows = []
    for d in TIMED_INPUTS:
        inputs = ss.Inputs([(0, 1)] * d)
        samplers = ("sobol", "sobol-plain")  # only the first is paired
        times = [min(seconds_to_start(inputs, each) for _ in range(3)) for each in samplers]
        rows.append([f"{d:,}", *(f"{1000 * seconds:.1f}" for seconds in times)])
    print(table(["Inputs", "Start of a study, ms", "Unpaired and unscrambled, ms"], rows))
    if failed:
        raise SystemExit("A total index is too far from the truth.")


if __name__ == "__main__":
    main()
