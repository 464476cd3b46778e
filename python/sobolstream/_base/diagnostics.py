"""What may make a result doubtful, before it is put into words by `_report/warnings.py`."""

from typing import Any


class Diagnostic:
    """A finding: its code, and the facts that its wording needs."""

    def __init__(self, code: str, **facts: Any) -> None:
        self.code, self.facts = code, facts

    def __repr__(self) -> str:
        return f"Diagnostic({self.code!r}, **{self.facts})"


def from_core(code: str, text: str) -> list[Diagnostic]:
    """Return one that the core has worded, as it must for C++ users, or none if it has no text."""
    return [Diagnostic(code, text=text)] if text else []
