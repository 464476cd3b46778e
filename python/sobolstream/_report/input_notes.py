"""What a result remembers of its inputs, for plots and for its page."""

from collections.abc import Callable, Sequence
from functools import cached_property

from .._inputs.descriptions import describe
from .._inputs.inputs import Inputs, space_of
from .._inputs.kinds import Categories
from .._storage.result_schema import stored_as

Texts = list[str]


@stored_as("input_notes")
class InputNotes:
    """Each input's labels, if it has any, and its distribution in words.

    A description is slow for many inputs, so both may be functions that make them on first use.
    """

    def __init__(
        self,
        names: Sequence[str],
        categories: list[Texts] | Callable[[], list[Texts]],
        distributions: Texts | Callable[[], Texts],
        structure: str = "",
    ) -> None:
        self.names, self.structure = tuple(names), structure
        self._categories, self._distributions = categories, distributions

    @cached_property
    def categories(self) -> list[Texts]:
        """For each input, the labels that its values count."""
        return self._categories() if callable(self._categories) else self._categories

    @cached_property
    def distributions(self) -> Texts:
        """For each input, its distribution in words."""
        return self._distributions() if callable(self._distributions) else self._distributions

    @classmethod
    def of_inputs(cls, inputs: Inputs) -> "InputNotes":
        """Describe inputs that were declared."""
        sentences = [
            f"The group {name} is {', '.join(own)}." for name, own in inputs.groups.items()
        ]
        if inputs.correlation is not None:
            sentences.append("The inputs are correlated through a Gaussian copula.")
        sentences += space_of(inputs).ties_in_words()
        return cls(
            inputs.names,
            lambda: [_labels_of(kind) for kind in space_of(inputs).kinds],
            lambda: [_in_words(describe(source)) for source in inputs.distributions.values()],
            " ".join(sentences),
        )

    @classmethod
    def of_table(cls, names: Sequence[str], categories: Categories) -> "InputNotes":
        """Describe the columns of given data."""
        labels = [list(map(str, own)) for own in categories or [[]] * len(names)]
        return cls(names, labels, ["as in the given data"] * len(names))


def _labels_of(kind: object) -> Texts:
    if kind == "bool":
        return ["False", "True"]
    return list(map(str, kind)) if isinstance(kind, list) else []


def _in_words(description: object) -> str:
    if isinstance(description, list):
        return f"uniform from {_shown(description[0])} to {_shown(description[1])}"
    if description is None:
        return "a distribution given by code"
    if not isinstance(description, dict):
        return f"constant at {_shown(description)}"
    rest = dict(description)
    limits = rest.pop("truncate", None)
    if "values" in rest:
        words = f"one of {_shown(rest['values'])}"
        words += f", with the probabilities {_shown(rest['p'])}" if "p" in rest else ""
    else:
        name = rest.pop("distribution")
        words = f"{name}({', '.join(f'{key}={_shown(value)}' for key, value in rest.items())})"
    return words + (
        f", truncated from {_shown(limits[0])} to {_shown(limits[1])}" if limits else ""
    )


def _shown(value: object, most: int = 12) -> str:
    if isinstance(value, list | tuple):
        rest = f" and {len(value) - most:,} more" if len(value) > most else ""
        return ", ".join(map(_shown, value[:most])) + rest
    return f"{value:.6g}" if isinstance(value, float) else str(value)
