"""The pairs of features that cannot work together, each with its reason. All others do."""

from lsig.errors import InputError
from lsig_core.methods import LINEAR_ONLY

NEED_A_LIST = "need a list of candidates. Narrow the ranges, or give the model points instead."
CHANCE = "the model's function has chance in it: its result changes between equal calls."
AS_PARAMETER = "draw the chance, or a seed for it, in the prior"

REFUSED = {
    # A likelihood takes a prediction to follow from the parameters, and here it does not.
    ("chance", "all parameters"): (
        f"{CHANCE} Information about all the parameters would count that chance too. Name those "
        "that matter, as a target."
    ),
    ("chance", "update"): (
        f"{CHANCE} So there is no likelihood to weigh data by. Either {AS_PARAMETER}, or give "
        "simulations, which keeps each draw with its own result."
    ),
    ("chance", "separate calls"): (
        f"{CHANCE} Points that are simulated apart would not share it. Either {AS_PARAMETER}, or "
        "list up to 2,048 points and give a target."
    ),
    # These are stated candidate by candidate, and a continuum has no list of candidates.
    ("ranges", "listed costs"): (
        f"costs for each candidate {NEED_A_LIST} Or give costs as a function of the settings."
    ),
    ("ranges", "groups"): f"groups and regions {NEED_A_LIST}",
    ("ranges", "regions"): f"groups and regions {NEED_A_LIST}",
    ("ranges", "forbidden"): f"forbidden: these {NEED_A_LIST} Or give the model allowed.",
    ("ranges", "coordinates"): "over ranges, the points are their own coordinates. Leave them out.",
    # A table is a finite sample, and a simulator is an unlimited one.
    ("table", "cap"): "simulations is for a Python model. A table's have already been run.",
    ("new draws", "holdout"): "holdout is for tables; a Python model draws new simulations.",
    ("finite draws", "choose_on"): (
        "choose_on needs new simulations, and this model has a fixed set of draws. Use holdout."
    ),
    ("ranges", "choose_on"): f"choose_on makes tables, and these {NEED_A_LIST}",
    ("closed form", "choose_on"): "a linear-Gaussian model is not simulated. Leave out choose_on.",
    # The ceiling rests on information being concave in each reading's precision.
    ("ranges", "ceiling"): f"a ceiling's weights {NEED_A_LIST}",
    ("other noise", "ceiling"): (
        "a ceiling needs independent Gaussian or log-normal noise of a known level. Only then is "
        "information known to be concave in the readings' precisions."
    ),
    ("aimed", "ceiling"): (
        "a ceiling is for information about all the parameters. That about a target, a field or a "
        "decision need not be concave in the readings' precisions."
    ),
    # Without a likelihood, neither p(y | x) / p(y) nor Bayes' rule can be evaluated.
    ("no likelihood", "all parameters"): (
        "with the noise included in the simulations, say what matters: give a target, or "
        "reconstruct, or decide."
    ),
    ("no likelihood", "bayes update"): (
        "with the noise included there is no likelihood to weigh data by. State the noise, or ask "
        "for update 'gaussian', an approximation."
    ),
    # Both make a reading's noise other than normal with a fixed covariance.
    ("own limit or relative_sd", "closed form"): (
        "in a linear-Gaussian model an observation can have its own sd, but no relative_sd and no "
        "limit, such as '<0.5'. Leave that out, or write the model as an lsig.Model."
    ),
    ("own limit or relative_sd", "correlated noise"): (
        "with correlated noise an observation can have its own sd, but no relative_sd and no "
        "limit, such as '<0.5'. Leave that out, or state the noise by sd."
    ),
    # The bounds need a posterior density or weights, and moved draws have neither.
    ("campaign", "gaussian update"): (
        "a Gaussian update gives no bounds on information. Leave out update."
    ),
    # A reading at a limit has a probability, and no density to differentiate.
    ("no scores", "method of scores"): (
        "the method 'lsig' cannot work with limits on the readings, which leave the likelihood "
        "no slope. Use 'refined'."
    ),
    # The matrix logarithm's rule is derived from the closed form.
    ("no closed form", "logarithm"): LINEAR_ONLY,
    # LSIG and NMC-greedy need p(y | x). Given only a part of x, that has no closed form.
    ("method for all parameters", "target"): (
        "the method {method!r} chooses for all the parameters, and cannot choose for a target. "
        "Use 'refined' or 'gaussian'."
    ),
    ("method for all parameters", "decision"): (
        "the method {method!r} chooses for all the parameters, and cannot choose for a decision. "
        "Use 'refined' or 'gaussian'."
    ),
    ("method for all parameters", "field"): (
        "the method {method!r} chooses for all the parameters, and cannot choose for "
        "reconstruction. Use 'refined' or 'gaussian'."
    ),
    ("method of single candidates", "groups"): (
        "the method {method!r} picks single candidates, and cannot pick groups. Use 'refined', or "
        "a Method whose choose takes an objective."
    ),
}


def check_compatible(*features: str, method: str = "") -> None:
    """Raise the reason for the first pair among the features that cannot work."""
    for pair, reason in REFUSED.items():
        if set(pair) <= set(features):
            raise InputError(reason.format(method=method))
