"""What a saved or pickled result holds. docs/formats.md describes it.

Files name only the records and keys of this table. So a class or an attribute can be renamed by
changing its entry here, and a new attribute is saved only once it has one.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from .. import _core
from .._base.findings import Finding
from .._inputs.inputs import Inputs, restored_inputs, stored_inputs
from .._models.labels import Axis, Labels, Part
from .old_flags import FLAGS, with_findings

VERSION = 3
_Class = TypeVar("_Class", bound=type)
Keys = dict[str, str]  # from a key of the file to the attribute


def _keys(same: str = "", with_intervals: str = "", **renamed: str) -> Keys:
    names = same.split() + [name + end for name in with_intervals.split() for end in ("", "_ci")]
    return {name: name for name in names} | renamed


_ORDERS = "first_order total_order second_order"
_REPORT = _keys(
    "names mean mean_ci variance output_names warnings",
    labels="_labels",
    constants="_constants",
    order="_order",
    findings="_findings",
    sample="_sample",
    doublings="_doublings",
    about_rows="_about_rows",
    input_notes="_input_notes",
)
_SAMPLED = _REPORT | _keys("n evaluations failed seed sampler confidence replicates tol converged")
_EXPANSION = _REPORT | _keys(
    f"{_ORDERS} coefficients degrees error explained method n evaluations failed seed",
    polynomial="_polynomial",
    shares="_shares",
    members="_members",
    input_names="_input_names",
    inputs="_inputs",
    categories="_categories",
)
_DIMENSIONS = "mean mean_square mean_truncation additive_share pairwise_share"

RECORDS: dict[str, Keys] = {
    "indices": _SAMPLED
    | _keys(
        "first total correlated",
        f"{_ORDERS} noise",
        sums="_sums",
        known_mean="_known_mean",
        aggregated="_aggregate",
        rounding="_rounding",
    ),
    "shapley_effects": _SAMPLED | _keys("", "effects"),
    "subset_indices": _SAMPLED | _keys("subsets", "closed total superset interaction"),
    "generalized_index": _SAMPLED | _keys("", "value"),
    "dimensions": _SAMPLED
    | _keys("exact share output_mean", f"{_DIMENSIONS} truncation successive superposition"),
    "extremes": _SAMPLED | _keys("kind p", "values"),
    "derivative_bounds": _SAMPLED | _keys("", "bounds mean_square_derivative"),
    "elementary_effects": _SAMPLED | _keys("levels", "mu sigma mu_star"),
    "screening": _REPORT
    | _keys(
        "others n evaluations failed seed confidence",
        "total_order rest",
        inputs="_inputs",
        centre="_centre",
        advice="_advice",
    ),
    "given_data": _REPORT
    | _keys("bias bins n failed confidence method", "first_order", unrelated_rows="_unrelated"),
    "anova": _REPORT | _keys(_ORDERS, centred_table="_centred"),
    "expansion": _EXPANSION,
    "emulator": _EXPANSION
    | _keys(
        "confidence tol converged",
        f"{_ORDERS} shapley noise",
        held_out="_held",
        sampled_rows="_sampled",
        repeated_pairs="_twins",
        stochastic="_stochastic",
        candidates="_candidates",
    ),
    "convergence": _keys("names n repeats seed truth", series="_series", labels="_labels"),
    "comparison": _keys("methods models runs repeats seed rmse bias coverage rank_agreement"),
    # The parts of results. "inputs" are as in the header of a study.
    "interval": _keys("low high"),
    "finding": _keys("code message withdraws inputs outputs delays_tol lasting"),
    "sample": _keys("names x y"),
    "doublings": _keys("sizes fields"),
    "input_notes": _keys("names categories distributions structure"),
    "labels": _keys("parts"),
    "part": _keys("name axes"),
    "axis": _keys("size name ticks dates"),
    "sums": _keys("moments"),
    "polynomial": _keys("bases degrees coefficients"),
    "basis": _keys("a b centre scale span exhausted warp atoms tame table"),
    "held_out": _keys("fit x residuals"),
    "component": _keys(expansion="_expansion", terms="_terms", columns="_columns"),
    "error_series": _keys("kind estimator sampler runs rmse bias coverage ranks"),
}

# Version 1 used the names that the classes and their private attributes had then.
_RECORDS_OF_VERSION_1 = {
    "Anova": "anova",
    "Axis": "axis",
    "Basis": "basis",
    "Comparison": "comparison",
    "Convergence": "convergence",
    "DerivativeBounds": "derivative_bounds",
    "Dimensions": "dimensions",
    "Emulator": "emulator",
    "Expansion": "expansion",
    "Extremes": "extremes",
    "GeneralizedIndex": "generalized_index",
    "HeldOut": "held_out",
    "Inputs": "inputs",
    "Interval": "interval",
    "Labels": "labels",
    "Part": "part",
    "Polynomial": "polynomial",
    "Reordering": "given_data",
    "Result": "indices",
    "Series": "error_series",
    "ShapleyEffects": "shapley_effects",
    "SubsetIndices": "subset_indices",
    "Sums": "sums",
}
_KEYS_OF_VERSION_1 = {  # the others only lost their underscore
    "_aggregate": "aggregated",
    "_centred": "centred_table",
    "_held": "held_out",
    "_sampled": "sampled_rows",
    "_twins": "repeated_pairs",
    "_unrelated": "unrelated_rows",
    "_unsure": "unsure_outputs",
}

CLASSES: dict[str, type] = {}
_RECORD_OF: dict[type, str] = {}


def stored_as(record: str) -> Callable[[_Class], _Class]:
    """Make a class the one for a record, in files and in pickles."""

    def register(kind: _Class) -> _Class:
        CLASSES[record], _RECORD_OF[kind] = kind, record
        kind.__reduce_ex__ = _reduced  # type: ignore[assignment]
        return kind

    return register


def _reduced(value: Any, protocol: int) -> Any:
    if type(value) not in _RECORD_OF:  # a user's subclass
        return object.__reduce_ex__(value, protocol)
    return from_record, (*to_record(value), VERSION)


def to_record(value: Any) -> tuple[str, dict[str, Any]]:
    """Return the name of a value's record, and its fields by their keys."""
    if isinstance(value, Inputs):
        return "inputs", stored_inputs(value)
    record = next(_RECORD_OF[kind] for kind in type(value).__mro__ if kind in _RECORD_OF)
    fields = {key: getattr(value, attribute) for key, attribute in RECORDS[record].items()}
    return record, {
        key: field.to_bytes() if isinstance(field, _core.Moments) else field
        for key, field in fields.items()
    }


def import_all_classes() -> None:
    """Fill `CLASSES`. The package imports each public name only on first use."""
    package = sys.modules["sobolstream"]
    for name in set(package.__all__) - {"Sobol"}:  # which is no result, and is slow to import
        getattr(package, name)


def from_record(record: str, fields: dict[str, Any], version: int) -> Any:
    """Make the value that a record stands for. Pickles name this function, so it must not move."""
    if version == 1:
        record = _RECORDS_OF_VERSION_1[record]
        fields = {_KEYS_OF_VERSION_1.get(k, k.removeprefix("_")): v for k, v in fields.items()}
    if record == "inputs":
        return restored_inputs(fields)
    keys = RECORDS[record] if version > 2 else FLAGS | RECORDS[record]
    if record not in CLASSES:
        import_all_classes()
    return CLASSES[record](**with_findings({keys[key]: field for key, field in fields.items()}))


# These lie in a lower layer.
stored_as("finding")(Finding)
stored_as("labels")(Labels)
stored_as("part")(Part)
stored_as("axis")(Axis)
