"""Pickling a task for the processes of `workers=`."""

import ctypes
import inspect
import io
import pickle
import sys
import types
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped]

from .task import Task

_NOT_USERS = {*sys.stdlib_module_names, "sobolstream"}


class Packed(NamedTuple):
    """A pickled task."""

    data: bytes
    is_whole: bool  # whether a worker need import or rebuild nothing of the user's own


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.functions: list[types.FunctionType] = []
        self.handle: object = None
        self.is_whole = True

    def reducer_override(self, value: Any) -> Any:
        # A copy of a library's handle would point nowhere, and pickle does not always refuse one.
        if isinstance(value, ctypes.CDLL | vars(ctypes)["_CFuncPtr"]):
            self.handle = value
            raise pickle.PicklingError("it holds a handle")
        if isinstance(value, types.FunctionType):
            self.functions.append(value)
        by_value = super().reducer_override(value)
        if by_value is NotImplemented and _is_users(value):
            self.is_whole = False
        return by_value

    def name_of_handle(self) -> str:
        for function in self.functions:
            with suppress(ValueError):  # a variable that has no value yet
                used = inspect.getclosurevars(function)
                for name, value in [*used.nonlocals.items(), *used.globals.items()]:
                    if value is self.handle:
                        return name
        return "ctypes"


def _is_users(value: object) -> bool:
    """Whether a module, function, class or instance is not from an installed package."""
    is_module = isinstance(value, types.ModuleType)
    name = str(getattr(value, "__name__" if is_module else "__module__", None) or "builtins")
    if name.partition(".")[0] in _NOT_USERS:
        return False
    return "-packages" not in (getattr(sys.modules.get(name), "__file__", None) or "")


def packed(task: Task) -> Packed:
    """Pickle it, or say why it cannot be sent."""
    pickler = _Pickler(buffer := io.BytesIO())
    try:
        pickler.dump(task)
    except Exception as error:
        if pickler.handle is None:
            raise TypeError(
                f"The model or its inputs cannot be sent to a worker ({error}). Create open "
                "files, locks and the like inside the model's function."
            ) from error
        raise TypeError(
            f"The model cannot be sent to a worker, since it uses `{pickler.name_of_handle()}`, a "
            f"ctypes handle of this process ({pickler.handle!r}). Open the library inside the "
            "model's function, with ctypes.CDLL."
        ) from None
    return Packed(buffer.getvalue(), pickler.is_whole)
