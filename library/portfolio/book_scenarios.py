"""A book's reserve under each scenario, by the least work that gives it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import pandas as pd

from ..contracts.case import Case
from ..contracts.edits import Reserves
from ..contracts.scenarios import Scenario, scenario_effects
from ..numerics.arrays import Floats
from .valued_book import ValuedBook


def scenario_change(valued: ValuedBook, scenario: Scenario, reserves: Reserves) -> float:
    """From the kept cash flow if that serves, and else from the `reserves` of the changed case and of the base."""
    change = valued.kept_flows.under_scenario(scenario)
    if change is None:
        (change,) = scenario_effects(valued.case, [scenario], reserves)["change"]
    return float(change)


def book_scenarios(valued: ValuedBook, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The reserve under each scenario, and its change. The base is valued again at most once, for all of them."""
    valued.book.check_scenarios(valued.case, scenarios)
    base = cache(lambda: valued.reserves_under(valued.case))

    def reserves(case: Case) -> Floats:
        return base() if case is valued.case else valued.reserves_under(case)

    changes = [scenario_change(valued, scenario, reserves) for scenario in scenarios]
    index = pd.Index([scenario.name for scenario in scenarios], name="scenario")
    return pd.DataFrame({"reserve": [valued.reserve + change for change in changes], "change": changes}, index)
