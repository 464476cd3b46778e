"""A paragraph on a result's method, with its sources, for a paper."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .. import _core

_RESS = "Reliability Engineering & System Safety"
_CPC, _EMS = "Computer Physics Communications", "Environmental Modelling & Software"
# The titles are in docs/bibliography.md.
_JOURNALS = {
    "Azzini et al. 2021": f"{_EMS}, doi:10.1016/j.envsoft.2021.105167",
    "Bettonvil and Kleijnen 1997": (
        "European Journal of Operational Research, doi:10.1016/S0377-2217(96)00156-7"
    ),
    "Campolongo et al. 2007": f"{_EMS}, doi:10.1016/j.envsoft.2006.10.004",
    "Gamboa et al. 2022": "Bernoulli, doi:10.3150/21-BEJ1421",
    "Glen and Isaacs 2012": f"{_EMS}, doi:10.1016/j.envsoft.2012.03.014",
    "Goda 2021": f"{_RESS}, doi:10.1016/j.ress.2021.107702",
    "Homma and Saltelli 1996": f"{_RESS}, doi:10.1016/0951-8320(96)00002-6",
    "Janon et al. 2014": "ESAIM: Probability and Statistics, doi:10.1051/ps/2013040",
    "Jansen 1999": f"{_CPC}, doi:10.1016/S0010-4655(98)00154-4",
    "Joe and Kuo 2008": "SIAM Journal on Scientific Computing, doi:10.1137/070709359",
    "Kucherenko and Song 2017": f"{_RESS}, doi:10.1016/j.ress.2017.04.003",
    "Kucherenko et al. 2012": f"{_CPC}, doi:10.1016/j.cpc.2011.12.020",
    "Li et al. 2002": "Journal of Physical Chemistry A",
    "Liu and Owen 2006": (
        "Journal of the American Statistical Association, doi:10.1198/016214505000001410"
    ),
    "Martinez 2011": "Meeting of GdR Ondes and GdR MASCOT-NUM",
    "Morris 1991": "Technometrics, doi:10.1080/00401706.1991.10484804",
    "Owen 2013a": (
        "ACM Transactions on Modeling and Computer Simulation, doi:10.1145/2457459.2457460"
    ),
    "Owen 2013b": "SIAM/ASA Journal on Uncertainty Quantification, doi:10.1137/120876782",
    "Owen et al. 2014": "Information and Inference",
    "Plischke 2010": f"{_RESS}, doi:10.1016/j.ress.2009.11.005",
    "Razavi and Gupta 2016": "Water Resources Research, doi:10.1002/2015WR017558",
    "Saltelli 2002": f"{_CPC}, doi:10.1016/S0010-4655(02)00280-1",
    "Saltelli et al. 1999": "Technometrics, doi:10.1080/00401706.1999.10485594",
    "Saltelli et al. 2010": f"{_CPC}, doi:10.1016/j.cpc.2009.09.018",
    "Sobol' 1993": "Mathematical Modelling and Computational Experiments",
    "Sobol' 2007": "Matematicheskoe Modelirovanie",
    "Sobol' and Kucherenko 2009": (
        "Mathematics and Computers in Simulation, doi:10.1016/j.matcom.2009.01.023"
    ),
    "Sobol' and Myshetskaya 2007": "Monte Carlo Methods and Applications",
    "Sobol' et al. 2007": f"{_RESS}, doi:10.1016/j.ress.2006.07.001",
    "Tarantola et al. 2006": f"{_RESS}, doi:10.1016/j.ress.2005.06.003",
}
_ESTIMATORS = {
    "azzini": "Azzini's estimator (Azzini et al. 2021)",
    "dlr": "double loop reordering (Kucherenko and Song 2017)",
    "double_oracle": "the double oracle estimator (Owen 2013a)",
    "easi": "EASI (Plischke 2010)",
    "efast": "extended FAST (Saltelli et al. 1999)",
    "glen_isaacs": "the correlation estimator (Glen and Isaacs 2012)",
    "homma_saltelli": "Homma's estimator (Homma and Saltelli 1996)",
    "janon": "Janon's estimator (Janon et al. 2014)",
    "jansen": "Jansen's estimator (Jansen 1999)",
    "kucherenko2002": "the estimator of Mauntz and Kucherenko (Sobol' et al. 2007)",
    "martinez": "Martinez's estimator (Martinez 2011)",
    "oracle": "the oracle estimator (Sobol' and Myshetskaya 2007)",
    "owen": "Owen's estimator (Owen 2013a)",
    "rank": "the rank estimator (Gamboa et al. 2022)",
    "rbd": "a random balance design (Tarantola et al. 2006)",
    "saltelli2002": "Saltelli's estimator (Saltelli 2002)",
    "saltelli2010": "Saltelli's estimator (Saltelli et al. 2010)",
    "sobol1993": "the original estimator (Sobol' 1993)",
    "sobol2007": "the estimator of Sobol' (Sobol' 2007)",
    "vars": "VARS-TO (Razavi and Gupta 2016)",
}
_INDICES = "Variance-based sensitivity indices (Sobol' 1993)"
_SUBJECTS = {
    "ShapleyEffects": "Shapley effects (Goda 2021)",
    "SubsetIndices": "Sobol' indices of sets of inputs (Owen 2013b)",
    "GeneralizedIndex": "Generalized Sobol' indices (Owen 2013b)",
    "Dimensions": "Effective dimensions (Liu and Owen 2006)",
    "ElementaryEffects": (
        "Elementary effects (Morris 1991) and their mean sizes (Campolongo et al. 2007)"
    ),
    "Extremes": "Higher-order Sobol' indices (Owen et al. 2014)",
    "DerivativeBounds": "Derivative-based bounds on the total indices (Sobol' and Kucherenko 2009)",
}
_POINTS = {
    "sobol": "scrambled Sobol' points (Joe and Kuo 2008)",
    "sobol-owen": "Owen-scrambled Sobol' points (Joe and Kuo 2008)",
    "sobol-plain": "unscrambled Sobol' points (Joe and Kuo 2008)",
    "lhs": "a Latin hypercube",
    "random": "pseudo-random points",
}


class MethodText(NamedTuple):
    """The paragraph, and a line for each work that it cites."""

    paragraph: str
    references: list[str]


def of_result(kind: str, fields: Mapping[str, Any]) -> MethodText:
    """Describe a result from the name of its class and its public fields."""
    sentences = [
        f"{_SUBJECTS.get(kind, _INDICES)} were computed with sobolstream {_core.__version__}."
    ]
    if "replicates" in fields:
        sentences += _of_sampling(kind, fields)
    elif kind == "Screening":
        sentences += _of_screening(fields)
    elif kind == "Anova":
        sentences.append("They are the exact decomposition of a full factorial table.")
    else:
        sentences += _of_table_or_fit(kind, fields)
    if fields.get("failed"):
        sentences.append(f"Of those, {fields['failed']:,} failed and were left out.")
    paragraph = " ".join(sentences)
    cited = [f"{key}. {source}" for key, source in _JOURNALS.items() if f"({key})" in paragraph]
    return MethodText(paragraph, cited)


def _of_sampling(kind: str, fields: Mapping[str, Any]) -> list[str]:
    sentences = []
    if fields.get("correlated"):
        sentences.append(
            "The inputs were dependent, and were drawn conditionally (Kucherenko et al. 2012)."
        )
    for order, key in (("First-order", "first"), ("Total", "total")):
        if kind == "Result" and fields[key]:
            sentences.append(f"{order} indices were estimated by {_ESTIMATORS[fields[key]]}.")
    level, count = f"{100 * fields['confidence']:.6g}%", fields["replicates"]
    parts = f"{count} independent randomizations" if count > 1 else "sections of the sample"
    sentences.append(f"Any {level} confidence intervals come from a jackknife over {parts}.")
    points = f" of {_POINTS[fields['sampler']]}" if fields["sampler"] in _POINTS else ""
    seed = "" if fields["seed"] is None else f", with the seed {fields['seed']}"
    runs = f"The model was run {fields['evaluations']:,} times"
    return [*sentences, f"{runs}, for {fields['n']:,} base samples{points}{seed}."]


def _of_screening(fields: Mapping[str, Any]) -> list[str]:
    return [
        "The important inputs were found by halving sets of inputs, as in sequential bifurcation "
        "(Bettonvil and Kleijnen 1997), by their joint total indices.",
        "Their total indices, and the joint one of all other inputs, were then estimated on new "
        f"random points by {_ESTIMATORS['jansen']}, with {100 * fields['confidence']:.6g}% "
        "confidence intervals by the delta method on the log scale.",
        f"The model was run {fields['evaluations']:,} times, with the seed {fields['seed']}.",
    ]


def _of_table_or_fit(kind: str, fields: Mapping[str, Any]) -> list[str]:
    method, runs = fields["method"], f"{fields['n']:,} model runs"
    if kind == "Reordering":
        return [f"First-order indices were estimated by {_ESTIMATORS[method]}, from {runs}."]
    surrogate = "a polynomial chaos expansion"
    if kind == "Emulator":
        surrogate = "a cross-validated combination of surrogate models"
    elif method == "hdmr":
        surrogate = "a random-sampling high-dimensional model representation (Li et al. 2002)"
    seed = "" if fields["seed"] is None else f", with the seed {fields['seed']}"
    return [f"They are those of {surrogate}, which was fitted to {runs}{seed}."]
