"""The sentences in which the results describe their own inputs and methods."""

from __future__ import annotations

from ...readers.run_file.interest_keys import GivenKeys
from ...results.distribution import MethodFigures
from ..loaded_inputs import Basis

PREMIUM_METHODS = {
    "explicit": "explicitly, since the expected present value is linear in it",
    "newton": "by a search and the secant method, since the expected present value is not linear in it",
}
SCENARIOS = "Each scenario changes the inputs that it names and values them again. Premiums stay at their base values."
SOLVENCY = (
    "Each stress of the standard formula changes the tagged intensities or payments and values every policy again, "
    "with its premium held. For the risk margin it does so at the end of every year, from the reserves by state that "
    "one backward pass gives for each stress."
)
BASES = (
    "A basis is the same contract with its own interest, parameters and scales. No stress, scenario scale or shift of "
    "the curve reaches it; a changed parameter does, unless the basis fixes it."
)
BOOK = (
    "Each policy was valued at its exact age and duration. Lives are independent given the path of interest, which all "
    "policies share: the book's variance is that of its summed expected cash flow under the interest chain, plus the "
    "sum of what is left of each policy's own variance."
)
_LADDER_FITS = {
    "swaptions": (
        ", which moves one phase at a time. Its rates and intensities were fitted to the swaptions' normal "
        "volatilities by least squares, and lean toward a normal distribution where those leave them open."
    ),
    "volatility": ", which moves one phase at a time and has the stated volatility.",
}
_OBJECTIVES = {
    "midpoint": "by the EM algorithm on the likelihood with each year's mass at mid-year",
    "interval": "by the EM algorithm on the interval-censored likelihood",
    "yields": "by the EM algorithm and then by least squares on the zero yields",
}


def interest_text(basis: Basis) -> str:
    """How payments are discounted on this basis."""
    keys, built = basis.keys, basis.built
    if isinstance(keys, GivenKeys):
        name = "force of interest" if keys.effective is None else "effective yearly rate"
        rate = keys.force if keys.effective is None else keys.effective
        by_state = isinstance(rate, dict) and ", ".join(f"{value} in '{state}'" for state, value in rate.items())
        return f"The {name} is given: {by_state or rate}."
    if built is None:
        return "Payments are discounted on the curve. Interest is taken as certain, so it adds no variance."
    text = f"The short rate follows a Markov chain of {built.chain.phases} phase{'s' * (built.chain.phases > 1)}"
    if model := built.hull_white:
        text += (
            f" that mimics the Hull-White model, with mean reversion {model.mean_reversion:g} and a volatility of "
            f"{1e4 * model.volatility:g} bp a year."
        )
        if keys.kind == "saved":
            text += " An earlier run saved it."
        elif fitted := [key for key in ("mean_reversion", "volatility") if getattr(keys, key) is None]:
            text += f" The swaptions gave its {' and '.join(fitted).replace('_', ' ')}, by least squares."
    elif built.volatility_fit:
        text += _LADDER_FITS[built.fitted_to or ""]
    elif built.calibration:
        text += f", fitted to the curve's bond prices {_OBJECTIVES[built.calibration.objective]}."
    else:
        text += ", as an earlier run saved it." if keys.kind == "saved" else ", as stated."
    if built.chain.exact:
        text += " A function of time is added to every rate, so that the chain's bond prices equal the curve's."
    return text


def premium_text(parameter: str, how: str, priced_apart: bool) -> str:
    """What the premium balances, and `how` it was solved."""
    basis = " on the interest for pricing, and is then held fixed" if priced_apart else ""
    return f"{parameter} makes the expected present value zero{basis}. It was solved {how}."


def pricing_text(basis: str | None, at: str | None) -> str:
    """On which named basis and as of when the premium was solved; nothing if on neither."""
    terms = [] if basis is None else [f"on the basis '{basis}'"]
    if at == "issue":
        terms.append("as at issue: at duration 0, in the first state, and with the age and the calendar of that time")
    return f"The premium was solved {', '.join(terms)}. The valuation holds it fixed." if terms else ""


def stays_text(tolerance: float) -> str:
    """How the moments are found where the contract reads the time in state."""
    return (
        "The contract reads the time in state. Thiele's equation and those of the moments were solved for each time of "
        "entry to a state, and joined by the reserves at entry. The number of Gauss's nodes was raised until the means "
        f"changed by less than a relative {tolerance:g}, and the higher moments by less than ten times that. A figure "
        "for a state at a later time is for a life that has just entered it. The charts of reserves and "
        "correlations through time are solved to a hundred times that tolerance. The sums at risk and the sources of "
        "variance are left out: they differ with the time in state, and this method does not give them."
    )


def moments_text(tolerance: float) -> str:
    """How reserves and moments were solved."""
    return (
        "Thiele's differential equations for the reserves, and their extensions to variances (Hattendorff) and higher "
        "moments, were solved backward over states and interest phases together, restarting at each jump. Steps were "
        f"halved until the estimated relative error was within {tolerance:.0e} for means and {10 * tolerance:.0e} for "
        "higher moments."
    )


def distribution_text(method: str, block: MethodFigures) -> str:
    """How this method found the distribution."""
    if method == "grid":
        return (
            "Grid: the backward equation for the distribution function was solved on a grid of amounts, with atoms "
            "carried apart, and refined to estimate its error."
        )
    if method == "simulation":
        return f"Simulation: {block.paths:,} paths, exact in time, from the seed {block.seed}."
    return (
        f"{method.capitalize()}: a series of orthogonal polynomials that matches the first {block.order} moments. "
        "A series can be far off in the tail."
    )
