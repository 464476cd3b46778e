"""The findings that only Python makes: the code, the withdrawn advice and the words of each.

Those that C++ shares are worded in cpp/src/assessment. docs/warnings.md lists every code.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .findings import Finding, Withdraws
from .messages import listed


class Kind(NamedTuple):
    """One cause for a warning. Causes that tell one story share a code."""

    code: str
    withdraws: Withdraws
    words: str  # in which {inputs} stands for the finding's own, in quotes
    delays_tol: bool = False


KINDS = {
    # Running a model
    "mixed_rows": Kind(
        "mixed_rows",
        "everything",
        "A run's output depends on the other runs in the same call, so the indices are wrong. "
        "Look for a sum, minimum or mean without axis=, or a random number without size=. If the "
        "model is written for one run, pass vectorized=False.",
    ),
    "other_grid": Kind(
        "other_grid",
        "nothing",
        "The outputs' times or positions differ from run to run. They are matched by their order, "
        "and labelled as in the first run. To compare like with like, give all runs the same grid.",
    ),
    "unordered_index": Kind(
        "row_index",
        "nothing",
        "The model's output has an index that is out of order, and its rows are used in the order "
        "given. If the model reordered the runs, end it with sort_index(), or give it a data frame "
        "with by_name(model, frame=True). If it did not, return plain arrays.",
    ),
    "missing_index": Kind(
        "row_index",
        "nothing",
        "Some outputs were put back in order by their index, but {outputs} has no such index, and "
        "is used in the order given. Give every output with the index of its runs.",
    ),
    "ambiguous_output": Kind(
        "ambiguous_output",
        "nothing",
        "The program's outputs can be read in more than one way. To choose, give an address in "
        "outputs=, or under [outputs] in a file for --extract.\n{doubts}",
    ),
    "output_changes": Kind(
        "output_changes",
        "everything",
        "The program's output {name!r} may not be one quantity, since {reason}:\n  {lines}",
    ),
    "model_changed": Kind(
        "model_changed",
        "nothing",
        "The model has changed since this study's earlier runs: {evidence}. The result mixes the "
        "two. If that matters, start again in a new file.",
    ),
    "other_model": Kind(
        "model_changed",
        "nothing",
        "All runs were finished, so the result is that of the saved runs. The model has changed "
        "since: {evidence}. To analyze the new model, start again in a new file.",
    ),
    "failed_runs": Kind(
        "pending",
        "nothing",
        "{count:,} runs failed, and their base samples are not in this result. Run them again "
        'with retry, or accept that with on_failure="drop".',
    ),
    "salib_flag": Kind(
        "out_of_order",
        "everything",
        "The outputs look as if they were sampled with second_order={likely}, not {given}. With "
        "the wrong flag, or with outputs missing, every index is wrong.{or_else}",
    ),
    "few_digits": Kind(
        "invalid_bounds",
        "everything",
        "The outputs have too few digits for step={step:g}. Give step=1e-3, or more.",
    ),
    # Given data
    "missing_values": Kind(
        "dropped",
        "nothing",
        "{failed:,} of {rows:,} rows had a missing value and were dropped. This can bias the "
        "result: it describes only the complete rows.",
    ),
    "incomplete_samples": Kind(
        "dropped",
        "nothing",
        "{failed:,} of {count:,} base samples lack a row or an output, and were dropped. This can "
        "bias the result, unless the gaps are unrelated to the inputs. If runs fail in a region, "
        'method="dlr" gives first-order indices over the rest.',
    ),
    "unlikely_input": Kind(
        "odd_column", "nothing", "Column {inputs} {symptom}. If it is not an input, leave it out."
    ),
    "numbers_and_text": Kind(
        "odd_column",
        "nothing",
        "Column {inputs} has numbers and text, and each value is a category.",
    ),
    "similar_labels": Kind(
        "odd_column",
        "nothing",
        "Column {inputs} has both {one!r} and {other!r}, which count as different categories. "
        "If they are the same, use one spelling.",
    ),
    "fill_value": Kind(
        "failure_code",
        "everything",
        "Column {inputs} holds {value:g}, far from its other values. If that marks a missing "
        "value, the indices are wrong: replace it with NaN.",
    ),
    "constant_inputs": Kind(
        "constant",
        "everything",
        "Every input has one value in all rows. Give runs in which they vary.",
    ),
    "few_rows": Kind(
        "small_sample", "everything", "{rows} are too few for more than a rough guess. Add rows."
    ),
    "serial_correlation": Kind(
        "serial_correlation",
        "everything",
        "The rows are serially correlated in {inputs} (up to {largest:.2f} {between}). The "
        "indices are less certain than they seem, and may be too high. Keep about one {kept}.",
    ),
    "dependent_inputs": Kind(
        "dependent_inputs",
        "everything",
        "{subject} look dependent ({evidence}), and {method} assumes that they are not. Use "
        'method="dlr".',
    ),
    "other_distribution": Kind(
        "other_distribution",
        "everything",
        "The values of {inputs} do not look drawn from the distributions given, or cover only a "
        "part of them, so the intervals may not hold. Give the distributions that the rows are "
        "from, or leave out inputs=.",
    ),
    "few_levels": Kind(
        "few_levels",
        "everything",
        "The rows hold only a few values of {inputs} (at most {most}), and say nothing of the "
        "model between them. The indices may be far off, beyond their intervals. Add rows at other "
        "values, or declare just those values with choice.",
    ),
    "missed_effect": Kind(
        "missed_effect",
        "nothing",
        "{title} misses much of the effect of {inputs}. The index is near the upper end of its "
        "interval. {remedy}",
    ),
    # Surrogates. Their bounds allow for a poor fit, so their advice stands.
    "poor_fit": Kind(
        "poor_fit", "nothing", "The fit is poor: it misses {share} of the variance{of}. {remedy}"
    ),
    "runs_raised": Kind(
        "dropped",
        "nothing",
        "{failed:,} runs failed and were dropped. The first exception was {error}.",
    ),
    "clustered_failures": Kind(
        "clustered_failures",
        "everything",
        "{failed:,} of {runs:,} runs failed, and the failures {where}. The surrogate has no data "
        "there, which can bias the indices beyond their intervals. Fix the model there, or narrow "
        "the inputs' ranges.",
        delays_tol=True,
    ),
}


def finding(kind: str, inputs: Sequence[str] = (), **facts: Any) -> Finding:
    """Return a finding of one of those kinds, about some inputs if it names any."""
    code, withdraws, words, delays_tol = KINDS[kind]
    message = words.format(inputs=listed(map(repr, inputs)), **facts)
    return Finding(code, message, withdraws, tuple(inputs), (), delays_tol)


def poor_fit(share: float, remedy: str, of: str = "", inputs: Sequence[str] = ()) -> Finding:
    """Return the finding for a surrogate that misses this share of the variance."""
    missed = f"about {share:.0%}" if share < 0.995 else "all"
    return finding("poor_fit", inputs, share=missed, of=of, remedy=remedy)
