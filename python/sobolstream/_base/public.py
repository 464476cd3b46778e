"""The mark of a class that users import from the package itself."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(kind: _Class) -> _Class:
    """Make pickles and messages name its public path, which stays valid when its module moves."""
    kind.__module__ = "sobolstream"
    return kind
