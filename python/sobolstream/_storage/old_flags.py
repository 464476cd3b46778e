"""Results that were saved before version 3, when each kind of doubt had a flag of its own."""

from typing import Any

from .._base.findings import Finding

# From a key of version 2 to the attribute, which earlier pickles name.
FLAGS = {
    "unsure_outputs": "_unsure",
    "doubtful_inputs": "_doubtful",
    "invalid": "_invalid",
    "notes": "_notes",
    "dependent": "_dependent",
    "doubted": "_doubted",
}
_CODE = "unclassified"


def with_findings(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return a result's attributes, with findings that say and withdraw what its flags did."""
    if "_findings" in attributes or "warnings" not in attributes:
        return attributes
    rest = dict(attributes)
    flags = {key: rest.pop(attribute, ()) for key, attribute in FLAGS.items()}
    findings = [
        Finding(_CODE, text, lasting=text in flags["notes"] or "Sobol' columns" in text)
        for text in rest["warnings"]
    ]
    if flags["invalid"] or flags["dependent"] or flags["doubted"]:
        findings.append(Finding(_CODE, "", "everything"))
    if inputs := flags["doubtful_inputs"]:
        findings.append(Finding(_CODE, "", "inputs", inputs=tuple(inputs)))
    if outputs := flags["unsure_outputs"]:
        findings.append(Finding(_CODE, "", "outputs", outputs=tuple(outputs), lasting=False))
    return rest | {"_findings": tuple(findings)}
