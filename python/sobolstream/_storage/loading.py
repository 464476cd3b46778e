"""Reading a saved result."""

from pathlib import Path
from typing import Any

from .._base.aliases import PathLike
from . import result_file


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
    return result_file.load(Path(path))
