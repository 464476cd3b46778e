"""The choice of estimators for first-order, total and second-order indices."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import one_of, truth_value, word
from .._base.arrays import real_array
from .._base.messages import listed
from .._state.job import Method
from .._state.options import PointOptions

First = (
    Literal[
        "saltelli2010",
        "sobol1993",
        "saltelli2002",
        "kucherenko2002",
        "jansen",
        "janon",
        "martinez",
        "oracle",
        "double_oracle",
        "owen",
        "azzini",
        "dlr",
        "glen_isaacs",
        "easi",
        "rbd",
        "efast",
    ]
    | None
)
Total = (
    Literal[
        "jansen",
        "homma_saltelli",
        "sobol2007",
        "janon",
        "martinez",
        "azzini",
        "glen_isaacs",
        "vars",
        "efast",
    ]
    | None
)
Second = bool | Literal["saltelli", "owen"]
ORACLES = ("oracle", "double_oracle")


def second_name(second_order: object) -> str | None:
    """Return the estimator that the option `second_order` stands for."""
    if isinstance(second_order, str) and second_order:
        one_of("second_order", second_order, ("owen", "saltelli"))
        return second_order
    return "saltelli" if second_order else None


@dataclass(frozen=True)
class Estimators(Method):
    """Which formulas turn the sums into indices, and so which runs there are."""

    name = "indices"
    first: str | None
    total: str | None
    mean: ArrayLike | None = None
    second_order: Second = False
    stochastic: bool = False
    scattered: bool = False  # whether the points are random, which EASI corrects for

    def __post_init__(self) -> None:
        for option in ("first", "total"):
            if getattr(self, option) is not None:
                word(option, getattr(self, option))
        truth_value("stochastic", self.stochastic)
        if self.mean is not None:
            if self.first not in ORACLES:
                raise ValueError(
                    f"mean= is only for the estimators {listed(ORACLES)}, and first="
                    f"{self.first!r} would ignore it. Choose one of those, or leave it out."
                )
            object.__setattr__(self, "mean", real_array("mean", self.mean).tolist())

    @property
    def is_stochastic(self) -> bool:
        return self.stochastic

    @property
    def is_pick_freeze(self) -> bool:
        return bool(self.second_order) or not {self.first, self.total} <= {"efast", None}

    def build(self, problem: _core.Problem) -> _core.Analysis:
        pairs = [(self.first, self.total)]
        second = second_name(self.second_order)
        return _core.indices(problem, pairs, second, self.scattered, self.stochastic)

    def arguments(self) -> tuple[object, ...]:
        second = second_name(self.second_order)
        usual = [(self.first, self.total)], second if second == "owen" else bool(second)
        return (*usual, "stochastic") if self.stochastic else usual

    def on(self, options: PointOptions) -> "Estimators":
        """Return these for the sampler of some options, which is changed if RBD needs its own."""
        if self.first == "rbd" and options["sampler"] not in ("sobol", "lhs"):
            raise ValueError(
                '"rbd" is defined on a Latin hypercube. Leave sampler= out, or use "easi".'
            )
        options["sampler"] = "lhs" if self.first == "rbd" else options["sampler"]
        return replace(self, scattered=options["sampler"] in ("random", "lhs"))

    def presentation(self) -> dict[str, Any]:
        return {"estimators": {"first": self.first, "total": self.total, "mean": self.mean}}

    def check_tol(self, tol: float | None) -> None:
        """Refuse a tolerance for an estimator without intervals."""
        for name in {self.first, self.total} & {"dlr", "vars"} if tol is not None else ():
            raise ValueError(f'"{name}" has no interval for tol= to judge. Use another estimator.')

    def formula(self, plan: _core.Plan | None, moments: _core.Moments) -> _core.Formula:
        """Return the formulas for these sums, or refuse if the sums cannot give them."""
        mean = np.asarray([] if self.mean is None else self.mean, dtype=float)
        if mean.size > 1 and moments.kept == 0:
            mean = mean.ravel()[:1]  # the outputs' shape is not known yet
        elif mean.size > 1:
            try:
                mean = np.broadcast_to(mean, moments.shape)
            except ValueError:
                raise ValueError(
                    f"mean has shape {mean.shape}, and the outputs have shape {moments.shape}. "
                    "Give one number, or one for each output."
                ) from None
        return _core.index_formula(
            moments, self.first, self.total, mean.ravel().tolist(), second_name(self.second_order)
        )
