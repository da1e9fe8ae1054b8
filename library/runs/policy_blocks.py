"""The blocks of results.json for one policy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..readers.run_file.output_keys import OutputKeys
from .findings import Findings
from .wording import distribution_text, moments_text

if TYPE_CHECKING:
    import pandas as pd

    from ..portfolio.result import PortfolioValuation
    from ..valuation.policy import Valuation

_MOST_PRODUCTS_IN_PAIRS = 6
_MARGIN_LEVEL = 0.995


def figures(valuation: Valuation, outputs: OutputKeys) -> Findings:
    """What the run file asks for."""
    found = Findings(methods=[("Reserves and moments", moments_text(outputs.tolerance))])
    reserves, blocks = valuation.reserves(outputs.times), found.blocks
    blocks["policy"] = _policy(valuation)
    # Separate solves differ within the tolerance, and a reader should meet one reserve and not several.
    today = reserves.index.isin([(0.0, blocks["policy"]["state"])])
    reserves.loc[today, ["reserve", "variance"]] = valuation.mean, valuation.variance
    blocks["present_value"] = _present_value(valuation, outputs.moments)
    blocks["times"], blocks["by_state"] = outputs.times, _by_state(reserves, "variance")
    means = valuation.product_means()
    blocks["products"] = {
        "names": list(means.index),
        "means": means,
        "covariance": valuation.covariance(),
        "correlation": valuation.correlation(),
    }
    if outputs.horizons:
        blocks["horizons"], blocks["by_horizon"] = outputs.horizons, {}
        for product in (None, *means.index):
            moments = valuation.by_horizon(outputs.horizons, products=product)
            blocks["by_horizon"][product or "total"] = dict(zip(("means", "covariance"), moments, strict=True))
    if outputs.lives:
        margins = valuation.safety_margins(outputs.lives, _MARGIN_LEVEL)
        facts = {"lives": outputs.lives, "level": _MARGIN_LEVEL, "names": list(margins.index)}
        blocks["safety_margins"] = facts | {"columns": _columns(margins)}
    for state in reserves.index[reserves["reserve"].isna()].unique("state"):
        found.warnings.append(
            f"The reserve in '{state}' is not given at every time, because a life there could reach an age that a "
            "table lacks. This policy cannot."
        )
    return found


def paths(valuation: Valuation) -> Findings:
    """What the report draws."""
    found = Findings()
    blocks = found.blocks
    with found.optional("the reserves through time"):
        reserves = valuation.reserves()
        times = reserves.index.unique("time").to_numpy()
        ages = valuation._case.policy.age + times
        blocks["reserve_paths"] = {"times": times, "ages": ages, "by_state": _by_state(reserves, "std")}
    with found.optional("the probabilities of the states"):
        blocks["state_probabilities"] = _through_time(valuation.state_probabilities(), "by_state")
    if valuation._case.contract.transitions:
        with found.optional("the sums at risk"):
            blocks["sums_at_risk"] = _through_time(valuation.sums_at_risk(), "by_transition")
    if 2 <= len(valuation._case.contract.products) <= _MOST_PRODUCTS_IN_PAIRS:
        with found.optional("the correlations through time"):
            blocks["correlation_paths"] = _through_time(valuation._correlation_path(), "by_pair")
    with found.optional("the cash flows"):
        blocks["cash_flows"] = cash_flows(valuation)
    with found.optional("the sources of variance"):
        sources = valuation.variance_sources()
        totals = sources.sum().to_dict()
        blocks["variance_sources"] = {"years": sources.index, "by_source": _columns(sources), "totals": totals}
    return found


def distribution(valuation: Valuation, method: str, outputs: OutputKeys) -> Findings:
    found = Findings()

    def solve() -> None:
        block = valuation.distribution(
            method,
            levels=outputs.quantiles,
            order=outputs.series_order,
            jacobi=outputs.jacobi.build() if outputs.jacobi else None,
            paths=outputs.paths,
            seed=outputs.seed,
        )._to_dict()
        found.blocks["distribution"] = {method: block}
        found.methods.append(("Distribution", distribution_text(method, block)))

    if outputs.methods or (outputs.jacobi if method == "jacobi" else outputs.quantiles):
        solve()
    else:
        with found.optional(f"the distribution by the method '{method}'"):
            solve()
    return found


def cash_flows(valuation: Valuation | PortfolioValuation) -> dict[str, Any]:
    flows, discounted = valuation.cash_flows(), valuation.cash_flows(discounted=True)
    return {
        "years": flows.index,
        "by_product": _columns(flows),
        "total": flows.sum(axis=1),
        "discounted_total": discounted.sum(axis=1),
    }


def _policy(valuation: Valuation) -> dict[str, Any]:
    policy = valuation._case.policy
    return {
        "age": policy.age,
        "duration": policy.duration,
        "state": policy.state or valuation._case.contract.states[0],
        "horizon": valuation.horizon,
        "horizon_formula": str(policy.horizon),
    }


def _present_value(valuation: Valuation, order: int) -> dict[str, Any]:
    standardized = np.append(valuation.standardized_moments(max(order, 2)), [np.nan, np.nan])
    raw, central = valuation.moments(order).tolist(), valuation.moments(order, central=True).tolist()
    return {
        "mean": valuation.mean,
        "variance": valuation.variance,
        "std": valuation.std,
        "skewness": standardized[2],
        "excess_kurtosis": standardized[3] - 3,
        "moments": [valuation.mean, *raw[1:]],
        "central_moments": [0.0, valuation.variance, *central[2:]][:order],
        "standardized_moments": standardized[:order],
    }


def _by_state(reserves: pd.DataFrame, spread: str) -> dict[str, Any]:
    states = reserves.groupby("state", sort=False)
    return {str(state): _columns(rows[["reserve", spread]]) for state, rows in states}


def _columns(table: pd.DataFrame) -> dict[Any, Any]:
    return dict(table.items())


def _through_time(table: pd.DataFrame, key: str) -> dict[str, Any]:
    return {"times": table.index, key: _columns(table)}
