"""The steps that read and value. Each is a plain function, which a runner calls as it is or as a Prefect task."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import located
from ..interest.built_chain import BuiltChain
from ..interest.chains.chain import Chain
from ..interest.curves.curve import Curve
from ..portfolio.book import Book
from ..portfolio.changed_reserves import part_reserves
from ..portfolio.chunks import Chunk, ChunkResult, value_chunk
from ..portfolio.policy_files import write_tables
from ..portfolio.policy_tables import PolicyTables
from ..portfolio.valued_book import ValuedBook
from ..readers.curves.read import CurveFile
from ..readers.policies.book import open_book
from ..readers.policies.read import PortfolioSettings
from ..readers.run_file import RunFile
from ..readers.run_file.chain_keys import ChainSettings, SavedSettings
from ..readers.run_file.checks import stand_in
from ..readers.run_file.output_keys import OutputKeys
from ..results.interest import ChainFacts, ModelRisk
from ..results.run import Files
from ..tables.decrement import Table
from ..valuation import by_product
from ..valuation.premium import Premium
from ..valuation.priced_policy import PricedPolicy
from .blocks import book as book_blocks
from .blocks import distribution as distribution_blocks
from .blocks import policy as policy_blocks
from .blocks.findings import Findings
from .blocks.stresses import run_scenarios, run_solvency2


def read_curve(run_file: RunFile) -> Curve | None:
    """The curve of `[curve]`, from its file or its model."""
    keys = run_file.sections.curve
    with located(place="curve"):
        if isinstance(keys, CurveFile):
            return keys.load(run_file.resolve, run_file.valuation_date)
        return None if keys is None else keys.build()


def read_tables(run_file: RunFile) -> dict[str, Table]:
    """The tables of `[tables]`, by name."""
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
    """The chain that `keys` state, fit to `curve` or name in a file."""
    if isinstance(keys, SavedSettings):
        keys = keys.model_copy(update={"file": str(run_file.resolve(keys.file))})
    return keys.build(curve, Path())


def solve_premium(policy: PricedPolicy) -> Premium | None:
    """The solved premium, which the policy keeps."""
    return policy.premium


def build_generator(policy: PricedPolicy) -> tuple[int, int]:
    """The policy keeps the joint process; its numbers of states and of phases are returned."""
    return policy.process.states, policy.process.phases


def value_policy(policy: PricedPolicy, outputs: OutputKeys) -> Findings:
    """The blocks that `outputs` asks for, and those that the report draws."""
    found = policy_blocks.figures(policy, outputs)
    found.add(policy_blocks.paths(policy))
    return found


def value_products(policy: PricedPolicy) -> pd.Series:
    """Each product's expected present value."""
    return by_product.means(policy)


def find_distribution(policy: PricedPolicy, method: str, outputs: OutputKeys) -> Findings:
    """The block of one method of finding the distribution."""
    return distribution_blocks.figures(policy, method, outputs)


def value_policies(_: None, chunk: Chunk) -> ChunkResult:
    """One chunk of a book. It carries all that it needs, so nothing is shared."""
    return value_chunk(chunk)


def sum_book(valued: ValuedBook, tables: PolicyTables) -> Findings:
    """The blocks of a book whose chunks have been valued."""
    return book_blocks.figures(valued, tables)


def write_policies(tables: PolicyTables, folder: Path) -> Files:
    """The results name the CSV file of each table."""
    names = {path.stem: path.name for path in write_tables(tables.to_write(), folder) if path.suffix == ".csv"}
    return Files(policies=names["policies"], set_aside=names.get("set-aside"))


def measure_model_risk(built: BuiltChain, facts: ChainFacts, std_of: Callable[[Chain], float], own: float) -> Findings:
    """The chain's `facts`, with the range of the standard deviation over other fits."""
    found = Findings()
    with found.optional("the model risk of the interest chain"):
        risk = ModelRisk.model_validate(built.model_risk(std_of, own))
        found.blocks.calibration = facts.model_copy(update={"model_risk": risk})
    return found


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
