"""The sections that a run has, in the order of the report."""

from __future__ import annotations

from ..results.run import RunResults
from .formats import Json
from .sections.book import book
from .sections.distribution import distribution
from .sections.future_rates import future_rates, interest_paths
from .sections.inputs import inputs
from .sections.interest import interest
from .sections.model import model
from .sections.model_risk import model_risk
from .sections.moments import moments
from .sections.new_business import new_business
from .sections.products import horizons, products
from .sections.profit_test import profit_test
from .sections.provisions import provisions
from .sections.reserves import reserves
from .sections.rule_change import rule_change
from .sections.run_off import run_off
from .sections.scenarios import scenarios
from .sections.section import Section
from .sections.sensitivities import sensitivities
from .sections.solvency2 import solvency2
from .sections.summary import summary
from .sections.swaptions import swaptions
from .sections.workings import accuracy, audit, methods
from .sections.yearly import cash_flows, variance_sources

_LEADING = (provisions, solvency2, rule_change)
_BODY = (
    interest,
    future_rates,
    swaptions,
    model_risk,
    interest_paths,
    model,
    reserves,
    cash_flows,
    products,
    horizons,
    variance_sources,
    moments,
    distribution,
    book,
    run_off,
    profit_test,
    sensitivities,
    scenarios,
    new_business,
    methods,
    accuracy,
)
_OF_POLICIES_IN_FORCE = (cash_flows, distribution, run_off, profit_test, sensitivities)


def outline(results: RunResults, manifest: Json) -> list[Section]:
    """The sections of the report, which are also the sheets of the workbook."""
    has_none_in_force = results.portfolio is not None and not results.portfolio.policies
    body = [build(results) for build in _BODY if not (has_none_in_force and build in _OF_POLICIES_IN_FORCE)]
    leading = [build(results) for build in _LEADING]
    sections = [summary(results, manifest), *leading, inputs(results, manifest), *body, audit(results, manifest)]
    return [section for section in sections if section]
