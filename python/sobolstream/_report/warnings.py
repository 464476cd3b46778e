"""The words for each diagnostic. docs/warnings.md gives the rules behind them."""

import string
from collections.abc import Iterable
from typing import Any

from .._base.diagnostics import Diagnostic
from .._base.messages import listed, warn

_USE_DLR = ', and {method} assumes that they are not. Use method="dlr".'
_POOR_EXPANSION = (
    "The expansion misses about {share:.0%} of the variance, so its indices may be far off. "
)
_POOR_EMULATOR = (
    "The fit is poor: it misses {share:share} of the variance{output:of_output}. The confidence "
    "intervals allow for that, so they are wide. "
)
_GUESSES = (
    " The surrogate has no data there, which can bias the indices beyond their intervals. Fix "
    "the model there, or narrow the inputs' ranges."
)
_WRONG_FLAG = (
    "The outputs look as if they were sampled with second_order={likely}, not {given}. With the "
    "wrong flag, or with outputs missing, every index is wrong."
)

WORDS = {
    # Any analysis
    "dropped_after_exception": "{text} The first exception was {error!r}.",
    "tol_missed": (
        "The tolerance tol={tol} was not reached with n={n:,}. Raise n or the tolerance."
    ),
    "mixed_rows": (
        "A run's output depends on the other runs in the same call, so the indices are wrong. "
        "Look for a sum, minimum or mean without axis=, or a random number without size=. If the "
        "model is written for one run, pass vectorized=False."
    ),
    "impossible_indices": (
        "Some indices lie far outside 0 to 1, so the result cannot be trusted. Each run must "
        "depend only on its own inputs and draw its own random numbers. If it does, raise n."
    ),
    "minor_cells": (
        "A handful of runs dominate the variance of {count:,} cells, so their indices are "
        "unreliable. They hold under 1% of their field's variance, and summaries and plots leave "
        "them out."
    ),
    "model_changed": (
        "The model has changed since this study's earlier runs: {evidence}. The result mixes the "
        "two. If that matters, start again in a new file."
    ),
    "other_model": (
        "All runs were finished, so the result is that of the saved runs. The model has changed "
        "since: {evidence}. To analyze the new model, start again in a new file."
    ),
    # Outputs that the caller brought
    "known_wrong_order": (
        "The outputs look shuffled or out of order: they seem to be {mistake}. If so, every index "
        "is wrong. Give one output for each row of the sample, in its order."
    ),
    "salib_flag": _WRONG_FLAG,
    "salib_flag_or_order": _WRONG_FLAG + " They may instead be out of order: {mistake}.",
    "salib_order": (
        "The outputs look shuffled or sorted: runs that share inputs are not correlated as they "
        "should be. They must be in the order of SALib's sample, or every index is wrong."
    ),
    # Derivative bounds
    "heavy_tailed_input": (
        "The distribution of {inputs:names} has too heavy a tail for any bound. Bound it with "
        "sobolstream.truncated, or give its logarithm as the input."
    ),
    "few_digits": "The outputs have too few digits for step={step:g}. Give step=1e-3, or more.",
    "bounds_too_small": (
        "The bounds sum to far less than 1, which is impossible for valid bounds. The model has "
        "jumps or rounds its outputs, or the gradient is wrong. Use analyze, or a larger step."
    ),
    # Given data
    "missing_values": (
        "{failed:,} of {rows:,} rows had a missing value and were dropped. This can bias the "
        "result: it describes only the complete rows."
    ),
    "sparse_column": (
        "Column {column!r} has no value in {count:,} rows, so those were dropped. If it is not an "
        "input, leave it out."
    ),
    "row_numbers": (
        "Column {column!r} looks like a row number, but is used as an input. If it is not an "
        "input, leave it out."
    ),
    "fill_value": (
        "Column {column!r} holds {value:g}, far from its other values. If that marks a missing "
        "value, the indices are wrong: replace it with NaN."
    ),
    "constant_inputs": "Every input has one value in all rows. Give runs in which they vary.",
    "numbers_and_text": "Column {column!r} has numbers and text, and each value is a category.",
    "similar_labels": (
        "Column {column!r} has both {one!r} and {other!r}, which count as different categories. "
        "If they are the same, use one spelling."
    ),
    "few_rows": "{rows} rows are too few for more than a rough guess. Add rows.",
    "few_unrelated_rows": (
        "{rows} independent rows are too few for more than a rough guess. Add rows."
    ),
    "serial_correlation": (
        "The rows are serially correlated in {inputs:names} (up to {largest:.2f} from one row to "
        "the next), as in a Markov chain or a time series. The indices are less certain than they "
        "seem, and may be too high. Keep about one row in {thinning:,}."
    ),
    "interleaved_chains": (
        "The rows are serially correlated in {inputs:names} (up to {largest:.2f} between rows "
        "{lag} apart), as in interleaved Markov chains. The indices are less certain than they "
        "seem, and may be too high. Keep about one step in {thinning:,} of each chain."
    ),
    "dependent_pair": (
        "Inputs {first!r} and {second!r} look dependent (a rank correlation of size "
        "{correlation:.2f})" + _USE_DLR
    ),
    "predicted_input": (
        "The inputs look dependent (the others explain {share:.0%} of the variance of {input!r})"
        + _USE_DLR
    ),
    "unfilled_space": "The inputs look dependent (the rows fill only a part of their space)"
    + _USE_DLR,
    "other_distribution": (
        "The values of {inputs:names} do not look drawn from the distributions given, or cover "
        "only a part of them, so the intervals may not hold. Give the distributions that the "
        "rows are from, or leave out inputs=."
    ),
    "missed_effect": (
        "{title} misses much of the effect of {inputs:names}. The index is near the upper end of "
        'its interval. Use method="{better}".'
    ),
    "missed_by_ranks": (
        "The rank estimator misses much of the effect of {inputs:names}. The index is near the "
        "upper end of its interval. Add rows."
    ),
    # Surrogates
    "poor_hdmr": (
        "The fit is poor: it explains only {share:.0%} of the variance on held-out rows. The "
        "total indices leave out the rest. The cause is noise, a rough model, interactions of "
        "three or more inputs, or too few rows."
    ),
    "poor_expansion": _POOR_EXPANSION + "Raise the degree or the number of runs, or use analyze.",
    "poor_expansion_of_tails": (
        _POOR_EXPANSION
        + (
            "Polynomials converge badly for the long tail of {inputs:names}, and a higher degree "
            "can be worse. Give its logarithm or its normal score as the input, and transform "
            "that in the model; or use analyze."
        )
    ),
    "poor_emulator": _POOR_EMULATOR + "More runs would help, such as {runs:,}.",
    "poor_emulator_of_detail": (
        _POOR_EMULATOR
        + (
            "The model is stochastic, or has fine detail. More runs help only a little. A "
            "smoother output, such as a safety margin instead of pass or fail, helps a lot."
        )
    ),
    "clustered_failures": (
        "{failed:,} of {runs:,} runs failed, and the failures cluster where {where:region}."
        + _GUESSES
    ),
    "runs_raised": "{failed:,} runs failed and were dropped. The first exception was {error!r}.",
    "many_failures": "{failed:,} of {runs:,} runs failed, and the failures may cluster." + _GUESSES,
    "emulator_tol_missed": (
        "The tolerance tol={tol} was not reached in {runs:,} runs. Raise runs or the tolerance."
    ),
}


def _region(inputs: list[tuple[str, str]], outputs: list[tuple[str | None, str]]) -> str:
    places = [f"{name!r} is {side}" for name, side in inputs]
    for name, side in outputs:
        output = "the output" if name is None else f"output {name!r}"
        places.append(f"{output} is expected to be {side}")
    return listed(places, 4)


class _Formatter(string.Formatter):
    """Adds the formats that the table uses."""

    def format_field(self, value: Any, format_spec: str) -> Any:
        match format_spec:
            case "names":
                return listed(map(repr, value))
            case "share":
                return f"{value:.0%}" if value < 0.995 else "all"
            case "of_output":
                return "" if value is None else f" of output {value!r}"
            case "region":
                return _region(*value)
        return super().format_field(value, format_spec)


def worded(diagnostic: Diagnostic) -> str:
    """Return a diagnostic's text."""
    if diagnostic.facts.keys() == {"text"}:
        return str(diagnostic.facts["text"])
    return _Formatter().format(WORDS[diagnostic.code], **diagnostic.facts)


def issue(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """Warn of each, and return the texts for a result to keep."""
    texts = tuple(map(worded, diagnostics))
    for text in texts:
        warn(text)
    return texts
