"""The one definition of a run: which steps, in which order. How they are run is up to the runner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..contracts.case import Case
from ..contracts.likely_slips import wrong_signs
from ..errors import located
from ..interest.chains.chain import Chain
from ..interest.curves.curve import Curve
from ..portfolio.book import Book
from ..portfolio.chunks import split
from ..portfolio.policy_tables import PolicyTables
from ..portfolio.valued_book import ValuedBook
from ..readers.run_file import RunFile
from ..readers.run_file.interest_keys import GivenKeys, InterestKeys, OnCurveKeys
from ..results import FORMAT
from ..results.headline import headline_of
from ..results.interest import ChainFacts
from ..results.policy import Accuracy
from ..results.run import RunResults
from ..tables.decrement import Table
from ..valuation.priced_policy import PricedPolicy
from . import valuation_steps
from .blocks.distribution import run_warnings
from .blocks.findings import Findings
from .blocks.inputs import describe_inputs
from .blocks.method_texts import PREMIUM_METHODS, premium_text
from .blocks.stresses import run_scenarios, run_solvency2
from .loaded_inputs import Basis, Inputs
from .runner_protocol import Runner

_MODEL_RISK_TOLERANCE = 1e-5


def compute_results(run_file: RunFile, runner: Runner, folder: Path | None = None) -> RunResults:
    """Read and value what a run file asks for.

    Args:
        run_file: The checked run file.
        runner: What calls each step.
        folder: Where the chains and the policies' figures go. Without it nothing is written.
    """
    inputs = load_inputs(run_file, runner)
    found = describe_inputs(inputs)
    with run_file.located():
        if inputs.book:
            found.add(_book_run(inputs, inputs.book, found.blocks.calibration, runner, folder))
        elif run_file.kind == "policy":
            found.add(_policy_run(inputs, found.blocks.calibration, runner))
    blocks = found.blocks
    if products := blocks.product_means:
        found.warnings += wrong_signs(products.names, products.means)
    if folder:
        blocks.files.chain = _save_chain(inputs.basis, folder / "chain.json")
        blocks.files.pricing_chain = _save_chain(inputs.pricing, folder / "pricing-chain.json")
    return RunResults(
        format=FORMAT,
        kind=run_file.kind,
        title=run_file.title,
        valuation_date=run_file.valuation_date.isoformat() if run_file.valuation_date else None,
        headline=headline_of(blocks),
        warnings=list(dict.fromkeys(found.warnings)),
        methods=found.methods,
        **dict(blocks),
    )


def run_pipeline(run_file: RunFile, runner: Runner, folder: Path | None = None) -> dict[str, Any]:
    """The results of `compute_results`, as the contents of results.json."""
    return compute_results(run_file, runner, folder).to_dict()


def read_data(run_file: RunFile, runner: Runner) -> tuple[Curve | None, dict[str, Table], Book | None]:
    """The curve, the tables and the book, read and checked. Nothing is fitted or valued, so bad input is met early."""
    sections = run_file.sections
    with run_file.located():
        curve = runner.step(valuation_steps.read_curve, run_file) if sections.curve else None
        tables = runner.step(valuation_steps.read_tables, run_file) if sections.tables else {}
        book = None
        if sections.portfolio:
            book = runner.step(valuation_steps.read_policies, run_file, sections.portfolio, tables)
    return curve, tables, book


def load_inputs(run_file: RunFile, runner: Runner) -> Inputs:
    """The data of `read_data`, and the interest that is built on it."""
    curve, tables, book = read_data(run_file, runner)
    with run_file.located():
        bases = {place: _basis(run_file, place, keys, curve, runner) for place, keys in run_file.sections.bases.items()}
    return Inputs(run_file, curve, tables, bases["interest"], bases.get("premium.interest"), book)


def value_book(inputs: Inputs, book: Book, runner: Runner) -> ValuedBook:
    """The book cut into chunks, which the runner may value anywhere, and put together again."""
    chunks = split(book, inputs.case, pricing=inputs.pricing_interest, tolerance=inputs.tolerance)
    parts = list(runner.map(valuation_steps.value_policies, None, chunks))
    return ValuedBook(book, chunks, parts, inputs.run_file.sections.outputs.book_sampling)


def _basis(run_file: RunFile, place: str, keys: InterestKeys, curve: Curve | None, runner: Runner) -> Basis:
    if isinstance(keys, GivenKeys):
        return Basis(keys, keys.build())
    if isinstance(keys, OnCurveKeys):
        assert curve is not None
        return Basis(keys, curve)
    with located(place=place):
        built = runner.step(valuation_steps.build_chain, run_file, keys, curve)
    return Basis(keys, built.chain, built)


def _policy_run(inputs: Inputs, chain: ChainFacts | None, runner: Runner) -> Findings:
    parameter, outputs, found = inputs.run_file.premium, inputs.run_file.sections.outputs, Findings()
    policy = PricedPolicy(inputs.case, premium=parameter, pricing=inputs.pricing_interest, tolerance=inputs.tolerance)
    if parameter and (premium := runner.step(valuation_steps.solve_premium, policy)):
        found.blocks.premium, found.blocks.premium_method = premium.value, premium.method
        found.describe("Premium", premium_text(parameter, PREMIUM_METHODS[premium.method], bool(inputs.pricing)))
    runner.step(valuation_steps.build_generator, policy)
    found.add(runner.step(valuation_steps.value_policy, policy, outputs))
    found.blocks.accuracy = Accuracy(**policy.accuracy)
    for method in outputs.chosen_methods:
        found.add(runner.step(valuation_steps.find_distribution, policy, method, outputs))
    policy.warn(*run_warnings(found.blocks.distribution or {}))
    if chain and (built := inputs.chain_in_doubt):
        std_under = partial(_std_under, policy.case)
        found.add(runner.step(valuation_steps.measure_model_risk, built, chain, std_under, policy.std))
    for step, keys in _changes(inputs.run_file):
        found.add(runner.step(step, policy.case, keys, policy.reserves_under, policy.mean))
    found.warnings[:0] = policy.warnings
    return found


def _std_under(case: Case, chain: Chain) -> float:
    return PricedPolicy(replace(case, interest=chain), tolerance=_MODEL_RISK_TOLERANCE).std


def _book_run(inputs: Inputs, book: Book, chain: ChainFacts | None, runner: Runner, folder: Path | None) -> Findings:
    valued = value_book(inputs, book, runner)
    tables = PolicyTables(valued)
    found = runner.step(valuation_steps.sum_book, valued, tables)
    if chain and (built := inputs.chain_in_doubt) and valued.std is not None:
        found.add(runner.step(valuation_steps.measure_model_risk, built, chain, valued.std_under, valued.std))
    # The runner's tasks here are the chunks under each change, and a task does not start others.
    for step, keys in _changes(inputs.run_file):
        found.add(step(valued.case, keys, valued.reserves_under.on(runner.map), valued.reserve))
    if folder:
        found.blocks.files = runner.step(valuation_steps.write_policies, tables, folder)
    return found


def _changes(run_file: RunFile) -> list[tuple[Callable[..., Findings], Any]]:
    asked: list[tuple[Callable[..., Findings], Any]] = [
        (run_scenarios, run_file.scenarios),
        (run_solvency2, run_file.sections.solvency2),
    ]
    return [(step, keys) for step, keys in asked if keys]


def _save_chain(basis: Basis | None, path: Path) -> str | None:
    """The name of the file, if the basis has a chain to save."""
    if basis is None or basis.built is None:
        return None
    basis.built.save(path)
    return path.name
