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
from ..portfolio.result import LEVELS, PortfolioValuation, combine
from ..readers.run_file import RunFile
from ..readers.run_file.interest_keys import GivenKeys, InterestKeys, OnCurveKeys
from ..strict_json import strict
from ..tables.decrement import Table
from ..valuation.policy import Valuation
from . import steps
from .findings import Findings
from .input_blocks import describe_inputs
from .inputs import Basis, Inputs
from .results import FORMAT
from .runner import Runner
from .wording import PREMIUM_METHODS, premium_text

_MODEL_RISK_TOLERANCE = 1e-5


def run_pipeline(run_file: RunFile, runner: Runner, folder: Path | None = None) -> dict[str, Any]:
    """The contents of results.json. Chains and per-policy files go into `folder`, if there is one."""
    inputs = load_inputs(run_file, runner)
    found = describe_inputs(inputs)
    with run_file.located():
        if inputs.book:
            found.add(_book_run(inputs, inputs.book, runner, folder))
        elif run_file.kind == "policy":
            found.add(_policy_run(inputs, runner))
    if products := found.blocks.get("portfolio", found.blocks).get("products"):
        found.warnings += wrong_signs(products["names"], products["means"])
    found.add(_save_chains(inputs, folder))
    top = {
        "format": FORMAT,
        "kind": run_file.kind,
        "title": run_file.title,
        "valuation_date": run_file.valuation_date,
        "headline": _headline(found.blocks),
        "warnings": list(dict.fromkeys(found.warnings)),
        "methods": [{"topic": topic, "text": text} for topic, text in found.methods],
    }
    return dict(strict(top | found.blocks))


def read_data(run_file: RunFile, runner: Runner) -> tuple[Curve | None, dict[str, Table], Book | None]:
    """The curve, the tables and the book, read and checked. Nothing is fitted or valued, so bad input is met early."""
    sections = run_file.sections
    with run_file.located():
        curve = runner.step(steps.read_curve, run_file) if sections.curve else None
        tables = runner.step(steps.read_tables, run_file) if sections.tables else {}
        book = runner.step(steps.read_policies, run_file, sections.portfolio, tables) if sections.portfolio else None
    return curve, tables, book


def load_inputs(run_file: RunFile, runner: Runner) -> Inputs:
    curve, tables, book = read_data(run_file, runner)
    with run_file.located():
        bases = {place: _basis(run_file, place, keys, curve, runner) for place, keys in run_file.sections.bases.items()}
    return Inputs(run_file, curve, tables, bases["interest"], bases.get("premium.interest"), book)


def value_book(inputs: Inputs, book: Book, runner: Runner) -> PortfolioValuation:
    outputs = inputs.run_file.sections.outputs
    chunks = split(book, inputs.case, pricing=inputs.pricing_interest, tolerance=outputs.tolerance)
    parts = list(runner.map(steps.value_policies, None, chunks))
    paths = outputs.paths if "paths" in outputs.model_fields_set else None
    return combine(book, chunks, parts, levels=outputs.quantiles or LEVELS, paths=paths, seed=outputs.seed)


def _basis(run_file: RunFile, place: str, keys: InterestKeys, curve: Curve | None, runner: Runner) -> Basis:
    if isinstance(keys, GivenKeys):
        return Basis(keys, keys.build())
    if isinstance(keys, OnCurveKeys):
        assert curve is not None
        return Basis(keys, curve)
    with located(place=place):
        built = runner.step(steps.build_chain, run_file, keys, curve)
    return Basis(keys, built.chain, built)


def _policy_run(inputs: Inputs, runner: Runner) -> Findings:
    parameter, outputs, found = inputs.run_file.premium, inputs.run_file.sections.outputs, Findings()
    valuation = Valuation._of(
        inputs.case, premium=parameter, pricing=inputs.pricing_interest, tolerance=inputs.tolerance
    )
    if parameter:
        found.blocks["premium"] = runner.step(steps.solve_premium, valuation)
        assert valuation._premium is not None
        method = found.blocks["premium_method"] = valuation._premium.method
        found.methods.append(("Premium", premium_text(parameter, PREMIUM_METHODS[method], bool(inputs.pricing))))
    runner.step(steps.build_generator, valuation)
    found.add(runner.step(steps.value_policy, valuation, outputs))
    found.blocks["accuracy"] = valuation.accuracy
    for method in outputs.chosen_methods:
        found.add(runner.step(steps.find_distribution, valuation, method, outputs))
    if chain := inputs.chain_in_doubt:
        found.add(runner.step(steps.measure_model_risk, chain, partial(_std_under, valuation._case), valuation.std))
    for step, keys in _changes(inputs.run_file):
        found.add(runner.step(step, valuation._case, keys, valuation._reserves, valuation.mean))
    found.warnings[:0] = valuation.warnings
    return found


def _std_under(case: Case, chain: Chain) -> float:
    return Valuation._of(replace(case, interest=chain), tolerance=_MODEL_RISK_TOLERANCE).std


def _book_run(inputs: Inputs, book: Book, runner: Runner, folder: Path | None) -> Findings:
    valued = value_book(inputs, book, runner)
    found = runner.step(steps.sum_book, inputs, valued)
    if (chain := inputs.chain_in_doubt) and valued.std is not None:
        found.add(runner.step(steps.measure_model_risk, chain, valued._std_under, valued.std))
    # The runner's tasks here are the chunks under each change, and a task does not start others.
    for step, keys in _changes(inputs.run_file):
        found.add(step(valued._case, keys, valued._reserves.on(runner.map), valued.reserve))
    if folder:
        found.add(runner.step(steps.write_policies, valued, folder))
    return found


def _changes(run_file: RunFile) -> list[tuple[Callable[..., Findings], Any]]:
    asked: list[tuple[Callable[..., Findings], Any]] = [
        (steps.run_scenarios, run_file.scenarios),
        (steps.run_solvency2, run_file.sections.solvency2),
    ]
    return [(step, keys) for step, keys in asked if keys]


def _save_chains(inputs: Inputs, folder: Path | None) -> Findings:
    files = {}
    for key, basis in (("chain", inputs.basis), ("pricing_chain", inputs.pricing)):
        if basis and basis.built and folder:
            files[key] = f"{key.replace('_', '-')}.json"
            basis.built.save(folder / files[key])
    return Findings({"files": files})


def _headline(blocks: dict[str, Any]) -> dict[str, Any]:
    headline: dict[str, Any] = {}
    if value := blocks.get("present_value"):
        headline |= {"reserve": value["mean"], "std": value["std"]}
    if book := blocks.get("portfolio"):
        headline |= {key: book[key] for key in ("reserve", "std", "policies")}
        if tail := book.get("quantiles"):
            headline["quantile"] = _highest(tail["levels"], tail["values"], "book")
    if "premium" in blocks:
        headline["premium"] = blocks["premium"]
    for method, block in list(blocks.get("distribution", {}).items())[:1]:
        headline["quantile"] = _highest(block["levels"], block["quantiles"], method)
    if "rms_yield_error_bp" in blocks.get("calibration", ()):
        headline["rms_yield_error_bp"] = blocks["calibration"]["rms_yield_error_bp"]
    return headline


def _highest(levels: list[float], quantiles: list[float], method: str) -> dict[str, Any]:
    level = max(levels)
    return {"level": level, "value": quantiles[levels.index(level)], "method": method}
