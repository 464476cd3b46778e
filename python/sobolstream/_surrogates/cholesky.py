"""Factoring matrices that rounding may have made singular."""

import numpy as np
import scipy

from .._base.aliases import Array


def ridged_cholesky(matrix: Array, ridge: float) -> Array:
    """Return the lower factor of the matrix plus a ridge, which grows until that succeeds."""
    while True:
        root, failed = scipy.linalg.lapack.dpotrf(matrix + ridge * np.eye(len(matrix)), lower=True)
        if not failed or np.isinf(ridge):
            return np.asarray(root)
        ridge *= 10
