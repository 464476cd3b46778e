"""Questions about all the rows, such as `np.any(x < 0)`, with which a model guards its inputs.

They get the answer that real rows give. If that is "it holds for every row", the condition becomes
a check on every run. If it is "not for every row", the comparison with the real function also tries
rows for which it does hold.
"""

from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .columns import Columns, first_symbolic
from .errors import across_rows, current_line

_MIRRORED = {
    np.less: np.greater,
    np.less_equal: np.greater_equal,
    np.greater: np.less,
    np.greater_equal: np.less_equal,
    np.equal: np.equal,
    np.not_equal: np.not_equal,
}


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise across_rows("sums or otherwise combines values over the rows")


def _all(condition: Any, axes: tuple[int, ...], keepdims: bool) -> Any:
    recorder = condition.recorder
    recorder.questions[current_line()] = None
    terms = recorder.where_selected(condition.node_values)
    holds = recorder.hold_on_real_rows(terms).all(axes, keepdims=True)
    recorder.graph.require(terms[np.broadcast_to(holds, terms.shape)])
    by_answer = np.moveaxis(terms, axes, range(len(axes))).reshape(-1, holds.size).T
    recorder.partial.extend(by_answer[~holds.ravel()])
    return holds if keepdims else holds.squeeze(axes)[()]


def _any(condition: Any, axes: tuple[int, ...], keepdims: bool) -> Any:
    return ~_all(~condition, axes, keepdims)


def over_rows(ufunc: np.ufunc, array: Any, axes: tuple[int, ...], keepdims: bool) -> Any:
    """Return ufunc.reduce over some axes that include the rows."""
    if ufunc in (np.logical_and, np.logical_or):
        condition = array.astype(bool, copy=False)
        return (_all if ufunc is np.logical_and else _any)(condition, axes, keepdims)
    if ufunc in (np.minimum, np.maximum) or (ufunc is np.add and array.dtype == bool):
        return _Statistic(ufunc, array.copy(), axes, keepdims)
    return _refuse()


class _Statistic(NDArrayOperatorsMixin):
    """A minimum, a maximum or a count over the rows. It can only be compared with a constant."""

    def __init__(
        self, ufunc: np.ufunc, array: Columns, axes: tuple[int, ...], keepdims: bool
    ) -> None:
        self._ufunc, self._array, self._over = ufunc, array, (axes, keepdims)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _MIRRORED:
            _refuse()
        if given[0] is not self:
            ufunc, given = _MIRRORED[ufunc], given[::-1]
        if first_symbolic(given[1]) is not None:
            _refuse()
        bound = np.asarray(given[1])
        if self._ufunc is np.add:
            return self._compare_count(ufunc, bound)
        # An array of bounds must be one for each column of x, as for x.min(axis=0).
        if ufunc in (np.equal, np.not_equal) or (bound.ndim > 0 and self._over[0] != (0,)):
            _refuse()
        is_upper_bound = ufunc in (np.less, np.less_equal)
        ask = _all if is_upper_bound == (self._ufunc is np.maximum) else _any
        return ask(ufunc(self._array, given[1]), *self._over)

    def _compare_count(self, ufunc: np.ufunc, bound: Any) -> Any:
        """Refuse a comparison that tells one row from many, since it depends on the block."""
        if np.any(bound > 1) or np.any(ufunc(1, bound) != ufunc(2, bound)):
            _refuse()
        return ufunc(_any(self._array, *self._over), bound)

    def __bool__(self) -> bool:
        if self._array.dtype != bool:
            _refuse()
        ask = _all if self._ufunc is np.minimum else _any
        return bool(ask(self._array, *self._over))

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        _refuse()

    __array__ = __array_function__ = __float__ = __int__ = __index__ = __getitem__ = _refuse
