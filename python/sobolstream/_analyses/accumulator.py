"""Indices from outputs that the caller computes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.aliases import Array, OnFailure, Rounding
from .._base.arguments import one_of, real, threads_of, whole_number, word
from .._base.arrays import real_array
from .._base.findings import Finding
from .._base.public import public
from .._inputs.inputs import default_names
from .._models.labels import Labels, OutputsLike, given_axes
from .._models.rounding import coarser, output_rounding
from .._models.run_order import LEAST_ROWS, OrderEvidence
from .._report.sampled import Origin
from .estimators import Estimators, First, Second, Total, second_name
from .indices import Result, index_result


@public
class Accumulator:
    """Single-pass, mergeable sums from which every estimator follows.

    Its size does not depend on the number of rows. A call that raises changes nothing.

    Parameters
    ----------
    d
        The number of inputs or groups.
    names
        Their names, for the result. x1, x2, ... by default.
    second_order
        Also keep the sums for every pair: "owen" or True, as in `analyze`.
        Each update then needs `f_ba`.
    on_failure
        "raise" for a NaN or infinite output, or "drop" to leave its base sample out.
    threads
        All cores by default. The sums have the same bits for any number.
    sections
        The jackknife sections, up to 32. The memory is proportional to it, so use fewer for very
        many outputs. 1 gives no intervals.

    See Also
    --------
    Study : Makes the sample too, and matches outputs to it by id.

    Examples
    --------
    >>> import numpy as np
    >>> a, b = np.hsplit(Sobol(4, seed=0).random(1024), 2)
    >>> ab = np.where(np.eye(2, dtype=bool)[:, None], b, a)  # A with each column from B
    >>> Accumulator(2).update(a @ [1, 2], b @ [1, 2], ab @ [1, 2]).result().total_order.round(2)
    array([0.2, 0.8])
    """

    _rounding: Rounding = _core.DOUBLE_ROUNDING  # of each output's coarsest type so far
    _order: OrderEvidence | None = None  # that of the first update with enough rows

    def __init__(
        self,
        d: int,
        *,
        names: Sequence[str] | None = None,
        second_order: Second = False,
        on_failure: OnFailure = "raise",
        threads: int | None = None,
        sections: int = 32,
    ) -> None:
        d = whole_number("d", d, 1, _core.MAX_INPUTS)
        self._names = default_names(d) if names is None else tuple(word("name", n) for n in names)
        if len(self._names) != d:
            raise ValueError(f"There are {len(self._names)} names for d={d}. Give one for each.")
        one_of("on_failure", on_failure, ("raise", "drop"))
        self._on_failure, self._threads = on_failure, threads_of(threads)
        self._moments = _core.blank_sums(
            d, second_name(second_order), whole_number("sections", sections, 1, 32)
        )
        self._lent = False  # to a result, so that they must be copied before they change

    @property
    def n(self) -> int:
        """The base samples so far, the failed ones included.

        Examples
        --------
        >>> Accumulator(1).update([1, 2], [3, 5], [[3, 5]]).n
        2
        """
        return self._moments.n

    def update(
        self,
        f_a: ArrayLike,
        f_b: ArrayLike,
        f_ab: ArrayLike,
        *,
        f_ba: ArrayLike | None = None,
        f_bc: ArrayLike | None = None,
        start: int | None = None,
    ) -> "Accumulator":
        """Add m base samples, in place, and return this accumulator.

        Parameters
        ----------
        f_a, f_b
            The outputs for two independent samples A and B, of shape ``(m, *output_shape)``.
        f_ab
            Shape ``(d, m, *output_shape)``: the outputs for A with input i taken from B.
        f_ba, f_bc
            Likewise for B with input i from A ("azzini", "glen_isaacs", second order) or from a
            third sample ("owen"). Give them in every update or in none.
        start
            The first row's number. With it, split work has the same intervals as one pass, and a
            row that comes twice is refused. Without it, the rows follow those before.

        Returns
        -------
        Accumulator
            This one, so that calls can be chained.

        Examples
        --------
        >>> sums = Accumulator(1).update([1, 2], [3, 5], [[3, 5]], start=0)
        >>> sums.update([4, 0], [2, 1], [[2, 1]], start=2).n
        4
        """
        a = real_array("f_a", f_a)
        if a.ndim == 0:
            raise ValueError("f_a is a single number. Give an array with one entry for each row.")
        each_input = (len(self._names), *a.shape)
        arrays = [a[None], _shaped("f_ab", f_ab, each_input)]
        for name, given in (("f_ba", f_ba), ("f_bc", f_bc)):
            if given is not None:
                arrays.append(_shaped(name, given, each_input))
        arrays.append(_shaped("f_b", f_b, a.shape)[None])
        part = _core.sum_stored(
            self._own(),
            [array.reshape(*array.shape[:2], math.prod(a.shape[1:])) for array in arrays],
            a.shape[1:],
            f_ba is not None,
            f_bc is not None,
            None if start is None else whole_number("start", start, 0, _core.MAX_ROWS),
            self._on_failure,
            self._threads,
        )
        if part is not None and self.n == 0:
            self._moments = part  # the first rows decide which matrices there are
        elif part is not None:
            self._moments.take(part)
        if self._order is None and len(a) >= LEAST_ROWS:
            self._order = OrderEvidence.of_matrices(a, arrays[1], arrays[-1][0])
        self._rounding = coarser(self._rounding, output_rounding(f_a, 1), math.prod(a.shape[1:]))
        return self

    def merge(self, other: "Accumulator") -> "Accumulator":
        """Add another accumulator's rows, in place, and return this one.

        Parameters
        ----------
        other
            Sums of the same design and outputs, over other rows. It is left as it is.

        Returns
        -------
        Accumulator
            This one.

        Examples
        --------
        >>> here = Accumulator(1).update([1, 2], [3, 5], [[3, 5]], start=0)
        >>> there = Accumulator(1).update([4, 0], [2, 1], [[2, 1]], start=2)
        >>> here.merge(there).n
        4
        """
        if not isinstance(other, Accumulator):
            raise TypeError(f"A {type(other).__name__} cannot be merged. Give an Accumulator.")
        mine, theirs = (_core.scheme_of(each._moments)[:2] for each in (self, other))
        if mine != theirs:
            raise ValueError(
                f"One accumulator has (d, second_order) = {mine} and the other {theirs}. "
                "Make both with the same arguments."
            )
        if len({self._names, other._names, default_names(mine[0])}) == 3:
            raise ValueError(
                f"One accumulator has the inputs {self._names} and the other {other._names}. "
                "Give both the same inputs, in the same order."
            )
        if self.n == 0:
            self._moments = other._moments.copy()
        elif other.n > 0:
            _core.merge_stored(self._own(), other._moments, self._threads or 1)
        if self._names == default_names(mine[0]):
            self._names = other._names
        self._order = self._order or other._order
        self._rounding = coarser(self._rounding, other._rounding, math.prod(self._moments.shape))
        return self

    def _own(self) -> _core.Moments:
        if self._lent:
            self._moments, self._lent = self._moments.copy(), False
        return self._moments

    def result(
        self,
        first: First = "saltelli2010",
        total: Total = "jansen",
        mean: ArrayLike | None = None,
        *,
        confidence: float = 0.95,
        outputs: OutputsLike = None,
    ) -> Result:
        """Return the indices of the rows so far. Later updates leave the result as it is.

        Parameters
        ----------
        first, total
            The estimators, as in `analyze`. Some need `f_ba` or `f_bc` in every update.
        mean
            The output's known mean, for the estimators "oracle" and "double_oracle".
        confidence
            The level of the intervals.
        outputs
            Labels for the outputs: a list of names, or a dict from each axis's name to its labels.

        Returns
        -------
        Result
            The indices and their intervals.

        Examples
        --------
        >>> import numpy as np
        >>> a, b = np.hsplit(Sobol(4, seed=0).random(1024), 2)
        >>> ab = np.where(np.eye(2, dtype=bool)[:, None], b, a)  # A with each column from B
        >>> sums = Accumulator(2).update(a @ [1, 2], b @ [1, 2], ab @ [1, 2])
        >>> sums.result(first="jansen").first_order.round(2)
        array([0.2, 0.8])
        """
        labels = Labels.of(self._moments.shape).labelled(given_axes(outputs))
        return self._result(Estimators(first, total, mean), confidence, labels)

    def _result(
        self,
        estimators: Estimators,
        confidence: float,
        labels: Labels,
        plan: _core.Plan | None = None,
        findings: tuple[Finding, ...] = (),
    ) -> Result:
        self._lent = True
        level, threads = real("confidence", confidence), self._threads
        origin = Origin(
            self._names,
            level,
            labels,
            rounding=self._rounding,
            findings=findings,
            order=self._order or OrderEvidence(),
            threads=threads,
            plan=plan,
        )
        return index_result(estimators, self._moments, origin)

    def to_bytes(self) -> bytes:
        """Return the sums as versioned, checksummed bytes, which the C++ library reads too.

        Returns
        -------
        bytes
            For `from_bytes`. docs/formats.md describes them.

        Examples
        --------
        >>> data = Accumulator(1).update([1, 2], [3, 5], [[3, 5]]).to_bytes()
        >>> Accumulator.from_bytes(data).to_bytes() == data
        True
        """
        return self._moments.to_bytes(only_sums=True)

    @classmethod
    def from_bytes(
        cls,
        data: bytes,
        *,
        names: Sequence[str] | None = None,
        on_failure: OnFailure = "raise",
        threads: int | None = None,
    ) -> "Accumulator":
        """Read what `to_bytes` wrote, here or in C++. Only C++'s `accumulate` puts names in them.

        Parameters
        ----------
        data
            The bytes. They are refused if they are cut, damaged or of a newer version.
        names, on_failure, threads
            As for `Accumulator`.

        Returns
        -------
        Accumulator
            The same sums, which take further updates and merges.

        Examples
        --------
        >>> data = Accumulator(1).update([1, 2], [3, 5], [[3, 5]]).to_bytes()
        >>> Accumulator.from_bytes(data, names=["flow"]).n
        2
        """
        moments = _core.read_sums(bytes(memoryview(data)))
        if names is None and moments.names:
            names = moments.names
        self = cls(_core.scheme_of(moments)[0], names=names, on_failure=on_failure, threads=threads)
        self._moments = moments
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_moments": self._moments.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _moments=_core.read_sums(state["_moments"]))

    def __repr__(self) -> str:
        return f"<Accumulator of {self.n:,} rows for {len(self._names):,} inputs>"


def _shaped(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    array = real_array(name, np.empty(0) if values is None else values)
    if array.shape != shape:
        raise ValueError(
            f"{name} has shape {array.shape}, and {shape} is expected. f_a and f_b are (rows, ...),"
            " and f_ab is (d, rows, ...), all with the same rows in the same order."
        )
    return array
