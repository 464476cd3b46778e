"""What decides a study's runs, and how two studies differ in that."""

import json
from typing import Any

import numpy as np

from .._inputs.inputs import stored_inputs
from .._state.job import Job

SAMPLE = ("seed", "sampler", "replicates", "size")
_TIES = {"joint": "the inputs that are drawn together", "constraint": "the constraint"}
_LABELS = {
    "arguments": "estimators or design",
    "size": "n of the Latin hypercube",
    "names": "inputs",
}


def identity(job: Job) -> dict[str, Any]:
    """What decides a job's rows, as plain data. A few quantiles stand for each distribution."""
    within_groups = job.space.problem.has_copula_within_groups and not job.conditions
    return {
        "analysis": job.method.name,
        "arguments": json.loads(json.dumps(job.method.arguments())),
        **{name: getattr(job, name) for name in SAMPLE},
        **({"pairing": "matched"} if job.matched else {}),
        **({"sections": job.sections} if job.sections != Job.sections else {}),
        **({"copula_within_groups": True} if within_groups else {}),
        **stored_inputs(job.inputs),
    }


def differences_of(header: dict[str, Any], job: Job) -> list[str]:
    """Return in words what keeps a job from continuing a saved study."""
    ours = identity(job)
    differences = [
        f"{_LABELS.get(key, key)}: {_brief(header[key])} then, {_brief(ours[key])} now"
        for key in ("analysis", "arguments", *SAMPLE, "names", "groups", "correlation")
        if header[key] != ours[key]
    ]
    differences += [what for key, what in _TIES.items() if header.get(key) != ours.get(key)]
    if not differences:
        described = header["distributions"], ours["distributions"]
        if "probes" in header:  # C++ may have described the same one otherwise
            described = ([None] * len(job.inputs),) * 2
        then = zip(described[0], header["quantiles"], strict=True)
        now = zip(described[1], ours["quantiles"], strict=True)
        differences = [
            f"the distribution of input {name!r}"
            for name, before, after in zip(ours["names"], then, now, strict=True)
            if not _same_distribution(*before, *after)
        ]
    # Another analysis differs in its design too, which would only confuse.
    return differences if header["analysis"] == ours["analysis"] else differences[:1]


def _brief(value: Any) -> str:
    return text if len(text := repr(value)) <= 80 else text[:77] + "..."


def _same_distribution(then: Any, quantiles: list[float], now: Any, other: list[float]) -> bool:
    """Descriptions settle it. The user's own code has none, and is known by its quantiles."""
    if isinstance(now, dict) and "parameterization" in now.keys() - set(then or ()):
        then = now = None  # release 0.1.0 did not record it
    if then is not None or now is not None:
        return bool(then == now)
    rounding = 1e-9 * np.ptp(quantiles) + 4 * np.spacing(np.abs(quantiles))
    return bool((np.abs(np.subtract(quantiles, other)) <= rounding).all())
