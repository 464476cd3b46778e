"""Groups of fields that every result fills in the same way."""

from collections.abc import Iterable
from typing import TypedDict

from .._base.findings import Finding, issue
from .._models.labels import Labels


class Naming(TypedDict):
    """The fields of a `Report` that label its outputs."""

    output_names: tuple[str, ...] | None
    _labels: Labels | None


def naming(labels: Labels | None) -> Naming:
    """Return them."""
    if labels is None or labels.plain:
        return Naming(output_names=None, _labels=None)
    return Naming(output_names=labels.names(), _labels=labels)


class Doubts(TypedDict):
    """The fields of a `Report` that say what is doubtful."""

    warnings: tuple[str, ...]
    _findings: tuple[Finding, ...]


def doubts(findings: Iterable[Finding]) -> Doubts:
    """Return them, and issue the warnings."""
    findings = tuple(findings)
    issue(f for f in findings if f.code != "uneven_size")  # which was issued before the runs
    return Doubts(warnings=tuple(f.message for f in findings if f.message), _findings=findings)
