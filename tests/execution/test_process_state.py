"""What belongs to the user's process stays as it is."""

import warnings
from concurrent.futures import ThreadPoolExecutor

from scipy import stats

import sobolstream as ss


def test_threads_leave_the_warning_filters_as_they_were():
    def fit(seed):
        inputs = [stats.gamma(2 + seed + j) for j in range(3)]
        return ss.polynomial_chaos(lambda x: x.sum(axis=1), inputs, degree=1)

    fit(0)  # which imports modules that add filters of their own
    before = list(warnings.filters), warnings.formatwarning
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fit, range(16)))
    assert (warnings.filters, warnings.formatwarning) == before
