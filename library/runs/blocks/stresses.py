"""The blocks of results.json for the scenarios and for Solvency II, of one policy or a book."""

from __future__ import annotations

from collections.abc import Sequence

from ...contracts.case import Case
from ...contracts.edits import Reserves
from ...contracts.scenarios import Scenario, describe_scenario, scenario_effects
from ...regulation.solvency2.capital import solvency2
from ...regulation.solvency2.parameters import SolvencySettings
from ...results.run import Blocks
from ...results.stresses import ScenarioEffect, SolvencyCapital
from .findings import Findings
from .method_texts import SCENARIOS, SOLVENCY

_TINY_SHIFT_BP = 0.1  # probably meant as a decimal


def run_scenarios(case: Case, scenarios: Sequence[Scenario], reserves: Reserves, base: float) -> Findings:
    """Each scenario's change, added to the run's own reserve, `base`. `reserves` values a changed case."""
    changes = scenario_effects(case, scenarios, reserves)["change"]
    effects = {
        scenario.name: ScenarioEffect(reserve=base + change, change=change, description=describe_scenario(scenario))
        for scenario, change in zip(scenarios, changes, strict=True)
    }
    warnings = [
        f"The scenario '{scenario.name}' shifts rates by only {scenario.curve_shift_bp:g} bp; 1% is 100 bp."
        for scenario in scenarios
        if 0 < abs(scenario.curve_shift_bp) < _TINY_SHIFT_BP
    ]
    found = Findings(Blocks(scenarios=effects), warnings)
    found.describe("Scenarios", SCENARIOS)
    return found


def run_solvency2(case: Case, settings: SolvencySettings, reserves: Reserves, base: float) -> Findings:
    """The life module, with the run's own reserve, `base`, as its best estimate. `reserves` values a changed case."""
    solvency = solvency2(case, settings, reserves)
    capital = SolvencyCapital.model_validate(solvency.to_dict() | {"best_estimate": base})
    found = Findings(Blocks(solvency2=capital), list(solvency.warnings))
    found.describe("Solvency II", SOLVENCY)
    return found
