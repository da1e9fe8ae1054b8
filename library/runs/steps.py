"""The steps of a run. Each is a plain function, which a runner calls as it is or as a Prefect task."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..contracts.case import Case
from ..contracts.edits import Reserves
from ..contracts.scenarios import Scenario, describe_scenario, scenario_effects
from ..errors import located
from ..interest.built_chain import BuiltChain
from ..interest.chains.chain import Chain
from ..interest.curves.curve import Curve
from ..portfolio.book import Book, open_book
from ..portfolio.changed_reserves import part_reserves
from ..portfolio.chunks import Chunk, ChunkResult, value_chunk
from ..portfolio.result import PortfolioValuation
from ..readers.curves.read import CurveFile
from ..readers.policies.read import PortfolioSettings
from ..readers.run_file import RunFile
from ..readers.run_file.chain_keys import ChainSettings, SavedSettings
from ..readers.run_file.checks import stand_in
from ..readers.run_file.output_keys import OutputKeys
from ..regulation.solvency2.capital import solvency2
from ..regulation.solvency2.parameters import SolvencySettings
from ..tables.decrement import Table
from ..valuation.policy import Valuation
from . import book_blocks, policy_blocks
from .findings import Findings
from .inputs import Inputs
from .wording import SCENARIOS, SOLVENCY


def read_curve(run_file: RunFile) -> Curve | None:
    keys = run_file.sections.curve
    with located(place="curve"):
        if isinstance(keys, CurveFile):
            return keys.load(run_file.resolve, run_file.valuation_date)
        return None if keys is None else keys.build()


def read_tables(run_file: RunFile) -> dict[str, Table]:
    tables = {}
    for name, keys in run_file.sections.tables.items():
        with located(place=f"tables.{name}"):
            tables[name] = keys.load(run_file.resolve, run_file.valuation_date)
    return tables


def read_policies(run_file: RunFile, keys: PortfolioSettings, tables: Mapping[str, Table]) -> Book:
    """The book, with every row checked. This needs no chain, so it can come before the fit."""
    valuing, *pricing = map(stand_in, run_file.sections.bases.values())
    case = run_file.case(valuing, tables)
    with located(place="portfolio"):
        policies = keys.load(run_file.resolve, run_file.valuation_date)
        book = open_book(policies, case, premium=run_file.premium, pricing=pricing[0] if pricing else None)
    book.check_scenarios(case, run_file.scenarios)
    return book


def build_chain(run_file: RunFile, keys: ChainSettings, curve: Curve | None) -> BuiltChain:
    if isinstance(keys, SavedSettings):
        keys = keys.model_copy(update={"file": str(run_file.resolve(keys.file))})
    return keys.build(curve, Path())


def solve_premium(valuation: Valuation) -> float | None:
    return valuation.premium


def build_generator(valuation: Valuation) -> tuple[int, int]:
    """The valuation keeps the joint process; its numbers of states and of phases are returned."""
    return valuation._process.states, valuation._process.phases


def value_policy(valuation: Valuation, outputs: OutputKeys) -> Findings:
    found = policy_blocks.figures(valuation, outputs)
    found.add(policy_blocks.paths(valuation))
    return found


def value_products(valuation: Valuation) -> pd.Series:
    return valuation.product_means()


def find_distribution(valuation: Valuation, method: str, outputs: OutputKeys) -> Findings:
    return policy_blocks.distribution(valuation, method, outputs)


def value_policies(_: None, chunk: Chunk) -> ChunkResult:
    return value_chunk(chunk)


def sum_book(inputs: Inputs, book: PortfolioValuation) -> Findings:
    return book_blocks.figures(inputs, book)


def write_policies(book: PortfolioValuation, folder: Path) -> Findings:
    names = [path.name for path in book.write(folder)]
    return Findings({"files": {Path(name).stem.replace("-", "_"): name for name in reversed(names)}})


def measure_model_risk(built: BuiltChain, std_of: Callable[[Chain], float], own: float) -> Findings:
    found = Findings()
    with found.optional("the model risk of the interest chain"):
        found.blocks["calibration"] = {"model_risk": built.model_risk(std_of, own)}
    return found


def run_scenarios(case: Case, scenarios: Sequence[Scenario], reserves: Reserves, base: float) -> Findings:
    effects = scenario_effects(case, scenarios, reserves)
    block = {
        scenario.name: {"reserve": base + change, "change": change, "description": describe_scenario(scenario)}
        for scenario, change in zip(scenarios, effects["change"], strict=True)
    }
    warnings = [
        f"The scenario '{scenario.name}' shifts rates by only {scenario.curve_shift_bp:g} bp; 1% is 100 bp."
        for scenario in scenarios
        if 0 < abs(scenario.curve_shift_bp) < 0.1
    ]
    return Findings({"scenarios": block}, warnings, [("Scenarios", SCENARIOS)])


def run_solvency2(case: Case, settings: SolvencySettings, reserves: Reserves, base: float) -> Findings:
    found = solvency2(case, settings, reserves)
    block = found.to_dict() | {"best_estimate": base}
    return Findings({"solvency2": block}, list(found.warnings), [("Solvency II", SOLVENCY)])


TITLES: dict[Callable[..., Any], str] = {
    read_curve: "Read the curve",
    read_tables: "Read the tables",
    read_policies: "Read the policies",
    build_chain: "Build the interest chain",
    solve_premium: "Solve the premium",
    build_generator: "Build the joint generator",
    value_policy: "Compute reserves and moments",
    value_products: "Value the products",
    find_distribution: "Find the distribution",
    value_policies: "Value the policies",
    sum_book: "Sum the book",
    write_policies: "Write the policies' figures",
    measure_model_risk: "Measure the model risk",
    run_scenarios: "Value the scenarios",
    run_solvency2: "Apply the Solvency II stresses",
    part_reserves: "Value the policies under a change",
}
