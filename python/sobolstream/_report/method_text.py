"""A paragraph on a result's method, with its sources, for a paper."""

from typing import NamedTuple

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
ESTIMATORS = {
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
POINTS = {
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


def paragraph_of(subject: str, sentences: list[str], failed: int) -> MethodText:
    """Put together what a result says of its method. The last sentence counts the runs."""
    first = f"{subject} were computed with sobolstream {_core.__version__}."
    last = [f"Of those, {failed:,} failed and were left out."] if failed else []
    paragraph = " ".join([first, *sentences, *last])
    cited = [f"{key}. {source}" for key, source in _JOURNALS.items() if f"({key})" in paragraph]
    return MethodText(paragraph, cited)


def with_seed(seed: int | None) -> str:
    """Return the end of a sentence about the runs."""
    return "" if seed is None else f", with the seed {seed}"
