"""The manual's stochastic epidemic, against its exact distribution of final sizes."""

import re
from pathlib import Path

import numpy as np

PAGE = Path(__file__).parents[1] / "docs" / "stochastic-models.md"


def moments(ratio):
    """The mean and mean square of the final size, by recursion over the Markov chain."""
    known = {}
    for susceptible in range(29):
        known[susceptible, 0] = np.multiply.outer((30 - susceptible) ** np.r_[1, 2], ratio**0)
        chance = ratio * susceptible / (ratio * susceptible + 30)
        for infected in range(1, 31 - susceptible):
            spreads = known.get((susceptible - 1, infected + 1), 0)
            known[susceptible, infected] = (
                chance * spreads + (1 - chance) * known[susceptible, infected - 1]
            )
    return known[28, 2]


def test_the_epidemic():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1], names)
    grid = (np.arange(200) + 0.5) / 200
    mean, square = moments((0.1 + 0.5 * grid[:, None]) / (0.1 + 0.2 * grid))
    variance = square.mean() - mean.mean() ** 2
    truths = {
        "first_order": np.array([mean.mean(axis=1).var(), mean.mean(axis=0).var()]),
        "total_order": np.array([mean.var(axis=0).mean(), mean.var(axis=1).mean()]),
        "noise": np.mean(square - mean**2),
    }
    for name, part in truths.items():
        low, high = getattr(names["result"], f"{name}_ci")
        assert np.all((low < part / variance) & (part / variance < high) & (high - low < 0.06))
