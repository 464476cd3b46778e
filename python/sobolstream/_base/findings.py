"""What makes a result doubtful, as data. docs/warnings.md gives the rule behind each code."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from .messages import warn

# Whose advice a finding withdraws. cpp/src/assessment/finding.hpp explains each.
Withdraws = Literal["nothing", "inputs", "outputs", "say", "everything"]


class Finding(NamedTuple):
    """One cause for doubt. The core makes some, and `warnings.finding` the others."""

    code: str
    message: str  # empty if it only withdraws advice
    withdraws: Withdraws = "nothing"
    inputs: tuple[str, ...] = ()
    outputs: tuple[int, ...] = ()  # flat positions
    delays_tol: bool = False
    lasting: bool = True  # if not, it is found afresh whenever the sums are assessed


class Findings:
    """What running a model has shown so far. The first finding with each code stands."""

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        self._by_code: dict[str, Finding] = {}
        self.merge(findings)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._by_code.values())

    def __contains__(self, code: str) -> bool:
        return code in self._by_code

    def add(self, finding: Finding) -> None:
        """Add one."""
        self._by_code.setdefault(finding.code, finding)

    def merge(self, findings: Iterable[Finding]) -> list[Finding]:
        """Add some, and return those that are new."""
        known = len(self._by_code)
        for finding in findings:
            self.add(finding)
        return list(self)[known:]

    def stored(self) -> list[dict[str, Any]]:
        """Return them as plain data."""
        return [finding._asdict() for finding in self]

    @classmethod
    def parsed(cls, stored: Iterable[dict[str, Any]]) -> "Findings":
        """Undo `stored`."""
        each = (Finding(**fields) for fields in stored)
        return cls(f._replace(inputs=tuple(f.inputs), outputs=tuple(f.outputs)) for f in each)


def issue(findings: Iterable[Finding]) -> None:
    """Warn of each."""
    for finding in findings:
        if finding.message:
            warn(finding.message, finding.code)
