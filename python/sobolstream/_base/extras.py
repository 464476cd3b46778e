"""What depends on the installation: optional packages, and the version of Python."""

import importlib
import inspect
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


def extra(module: str, name: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, from the extra sobolstream[{name}]. Run "
            f'`pip install ".[{name}]"` in the sobolstream checkout, or `pip install {package}`.'
        ) from error


def signature_of(function: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
    """Return a function's signature. An annotation may name what only a type checker imports."""
    if sys.version_info >= (3, 14):
        unevaluated = importlib.import_module("annotationlib").Format.FORWARDREF
        return inspect.signature(
            function, follow_wrapped=follow_wrapped, annotation_format=unevaluated
        )
    return inspect.signature(function, follow_wrapped=follow_wrapped)
