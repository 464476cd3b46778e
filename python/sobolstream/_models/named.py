"""Models that take their inputs by name."""

import inspect
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from .._base.extras import extra, signature_of
from .._base.messages import listed, warn
from .._inputs.inputs import Inputs
from .compiled import CompiledModel, is_raw_function
from .jit import JitModel
from .programs.command import Command

Model = Callable[..., Any]


class ByName:
    """What `by_name` returns. Calling it calls the model."""

    def __init__(self, func: Model, frame: bool) -> None:
        self.func, self.frame = func, frame

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.func(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        # As a decorator, this has taken the name by which pickle would send the function.
        if getattr(self.func, "__globals__", {}).get(getattr(self.func, "__name__", "")) is self:
            return _unpacked, (cloudpickle.dumps(self.func), self.frame)
        return ByName, (self.func, self.frame)

    def __repr__(self) -> str:
        return f"by_name({self.func!r}{', frame=True' if self.frame else ''})"


def _unpacked(packed: bytes, frame: bool) -> ByName:
    return ByName(pickle.loads(packed), frame)


def by_name(model: Model, frame: bool = False) -> Model:
    """Have a model called with each input as a keyword, or with all as a data frame.

    Each input comes as it was declared: a float, an int, a bool or a label. It is a column of
    runs, or with ``vectorized=False`` a single value. A model that cannot take one array, and
    whose parameters are the inputs' names, is called by keyword without this.

    Parameters
    ----------
    model
        A function whose parameters are the inputs' names, or one of a data frame.
    frame
        Whether to give it one pandas DataFrame, with a column for each input.

    Returns
    -------
    model
        For any analysis.

    Examples
    --------
    >>> model = by_name(lambda a=0.5, b=0.5: a + 2 * b)
    >>> analyze(model, {"b": (0, 1), "a": (0, 1)}, 4096, seed=0).total_order.round(2)
    array([0.8, 0.2])
    """
    model = model.func if isinstance(model, ByName) else model
    check_model(model)
    if isinstance(model, CompiledModel) and (frame or not isinstance(model, JitModel)):
        raise TypeError(f"{model!r} is compiled, and takes numbers only. Leave out by_name.")
    if frame:
        extra("pandas", "pandas")
    return model if isinstance(model, Command) else ByName(model, bool(frame))


def check_model(model: Any) -> None:
    """Refuse what cannot be called as a model."""
    if not isinstance(model, CompiledModel) and is_raw_function(model):
        raise TypeError("The model is a C function. Wrap it: sobolstream.CompiledModel(function).")
    if not callable(model):
        remedy = (
            "Give a function first, and then the inputs. For outputs that you already have, use "
            "Accumulator."
        )
        if hasattr(model, "predict"):
            remedy = "Give model.predict, or by_name(model.predict, frame=True) for a data frame."
        raise TypeError(f"The model is a {type(model).__name__}, which cannot be called. {remedy}")


def takes_seed(model: Model, inputs: Inputs) -> bool:
    """Whether a Python model has a parameter `seed` that is no input."""
    signature = _signature(model.func if isinstance(model, ByName) else model, inputs.names)
    return signature is not None and "seed" in signature.parameters.keys() - set(inputs.names)


def by_signature(model: Model, inputs: Inputs, gets_seed: bool = False) -> Model:
    """Return the model as one of an array or as a `ByName`, as its parameters tell."""
    asked = isinstance(model, ByName)
    function = model.func if isinstance(model, ByName) else model
    signature = _signature(function, inputs.names)
    if signature is None or (isinstance(model, ByName) and model.frame):
        return model
    if gets_seed:
        others = [p for p in signature.parameters.values() if p.name != "seed"]
        signature = signature.replace(parameters=others)
    if not asked and _refusal(signature, None) is None:
        own = [name for name in signature.parameters if name in inputs.names]
        if len(own) > 1 and own[0] == next(iter(signature.parameters)):
            warn(
                f"The model's parameters {listed(own)} are names of inputs, but it can take one "
                f"array, so it gets all the inputs as {own[0]!r}. To have it called by keyword, "
                "give sobolstream.by_name(model)."
            )
        return model
    if reason := _refusal(signature, **dict.fromkeys(inputs.names)):
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        remedy = ". Fix any others with functools.partial." if asked else ", or one for an array."
        if asked and "X" in signature.parameters:  # as scikit-learn calls a table
            remedy = ", or give it a data frame with by_name(model, frame=True)."
        raise TypeError(
            f"The model takes {inspect.Signature(bare)}, and the inputs are "
            f"{listed(inputs.names)}: {reason}. Give it a parameter for each input, by the "
            "same name"
            + remedy
            + (" With stochastic=True it gets a seed." if "seed" in signature.parameters else "")
        )
    if isinstance(function, JitModel):
        return function.named(inputs.names)
    return model if asked else by_name(function)


def _signature(function: Model, names: tuple[str, ...]) -> inspect.Signature | None:
    if isinstance(function, JitModel):
        return function.signature()
    try:
        outer, inner = (signature_of(function, follow_wrapped=f) for f in (False, True))
    except (TypeError, ValueError):
        return None
    # A decorator may have changed the parameters, unless it takes any and they fit the inputs.
    passes_on = [p.kind.name for p in outer.parameters.values()] == [
        "VAR_POSITIONAL",
        "VAR_KEYWORD",
    ]
    return inner if passes_on and not _refusal(inner, **dict.fromkeys(names)) else outer


def _refusal(signature: inspect.Signature, /, *arguments: Any, **keywords: Any) -> str | None:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        return str(error)
    return None
