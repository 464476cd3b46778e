"""Reading a saved result."""

from pathlib import Path
from typing import Any

from .._checks import PathLike
from .._fits.basis import Basis
from .._fits.brackets import HeldOut
from .._fits.polynomial import Polynomial
from .._inputs.inputs import Inputs
from .._models.labels import Axis, Labels, Part
from .._report import storing
from .._report.base import Interval, Printable
from .convergence.series import Series
from .indices import Sums

_PARTS = (Axis, Basis, HeldOut, Inputs, Interval, Labels, Part, Polynomial, Series, Sums)


def _results(kind: type) -> list[type]:
    children: list[type] = kind.__subclasses__()
    ours = (k for k in children if k.__module__.partition(".")[0] == "sobolstream")
    return [kind, *(found for child in ours for found in _results(child))]


def load(path: PathLike) -> Any:
    """Return the result that ``result.save(path)`` wrote. Reading it never runs code.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    result
        Of the class that was saved, with all its methods.

    See Also
    --------
    Study.load : Reads a study or a checkpoint.

    Examples
    --------
    >>> import tempfile
    >>> result = anova([[1, 2], [3, 6]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/table.result")
    ...     load(f"{folder}/table.result").share(0) == result.share(0)
    True
    """
    return storing.load(Path(path), [*_PARTS, *_results(Printable)])
