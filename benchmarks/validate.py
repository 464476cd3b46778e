"""Score every method on random models, for docs/validation.md.

Run ``python benchmarks/validate.py``, which takes about 45 minutes on two cores. Words after it
choose methods, as in ``validate.py from_data --show``.
"""

import argparse
import functools
import math
from concurrent.futures import ProcessPoolExecutor

import threadpoolctl

from harness import judge, publish, table
from validation.methods import METHODS
from validation.scoring import Score, Trial, run_trial

MOST_SILENT_MISSES = 0.015
MOST_SILENT_MISSES_ON_GIVEN_DATA = 0.025
MOST_WRONG_ADVICE = 0.01
MOST_FALSE_ALARMS = 0.05
HEADER = ["Method", "Trials", "Coverage", "Silent gross misses", "False alarms", "Wrong advice"]


def show(trial: Trial) -> None:
    if trial.gross_miss and not trial.warning:
        print(f"  MISS {trial.case}: {trial.gross_miss}")
    if trial.warning and trial.well_behaved:
        print(f"  ALARM {trial.case}: {trial.warning[:90]}")
    if trial.wrong_advice:
        print(f"  ADVICE {trial.case}")


def percent(share: float) -> str:
    return "" if math.isnan(share) else f"{share:.1%}"


def judge_limits(name: str, score: Score) -> None:
    most = MOST_SILENT_MISSES_ON_GIVEN_DATA if METHODS[name].given_data else MOST_SILENT_MISSES
    judge(f"{name}: silent gross misses", score.silent_misses, -most)
    judge(f"{name}: wrong advice", score.wrong_advice, -MOST_WRONG_ADVICE)
    if not math.isnan(score.false_alarms):
        judge(f"{name}: false alarms", score.false_alarms, -MOST_FALSE_ALARMS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="whole names of methods, or parts of them")
    parser.add_argument("--trials", type=int, help="for each method, instead of its own number")
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--show", action="store_true", help="list each miss and false alarm")
    options = parser.parse_args()
    chosen = [
        name
        for name in METHODS
        if any(word == name or (word not in METHODS and word in name) for word in options.words)
    ]

    rows = []
    one_thread = functools.partial(threadpoolctl.threadpool_limits, 1)
    with ProcessPoolExecutor(options.workers, initializer=one_thread) as pool:
        for name in chosen if options.words else METHODS:
            seeds = range(options.start, options.start + (options.trials or METHODS[name].trials))
            trials = list(pool.map(functools.partial(run_trial, name), seeds))
            for trial in trials if options.show else ():
                show(trial)
            score = Score.of(trials)
            rows.append([name, f"{len(trials):,}", *(percent(share) for share in score)])
            judge_limits(name, score)

    text = table([*HEADER, "Warned"], rows)
    if options.words or options.trials or options.start:
        print(f"\n{text}\n")
    else:
        publish("validation.md", "scores", text)


if __name__ == "__main__":
    main()
