"""A random NumPy program gives NumPy's outputs when it is traced, or is refused."""

from collections import Counter

from random_programs import judge

SEEDS = range(200)


def test_programs_equal_numpy_or_are_refused():
    verdicts = {seed: judge(seed) for seed in SEEDS}
    different = [seed for seed, verdict in verdicts.items() if verdict == "different"]
    assert not different, f"To see the first: python tests/random_programs.py {different[0]} 1"
    counts = Counter(verdicts.values())
    assert counts["equal"] > len(SEEDS) / 2, counts
    assert counts["invalid"] <= len(SEEDS) / 50, counts
