"""The walk from one run's reserve to another's. Each step moves one group of inputs from old to new."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from thiele.errors import InputError
from thiele.portfolio.bad_rows import Faults
from thiele.readers.run_file import RunFile
from thiele.readers.run_file.checks import check_contract
from thiele.readers.run_file.output_keys import OutputKeys
from thiele.results import FORMAT
from thiele.results.block import Number
from thiele.results.comparison import ComparedProducts, ComparedRun, Comparison, WalkStep
from thiele.results.run import RunResults
from thiele.runs import input_differences
from thiele.runs.loaded_inputs import Inputs
from thiele.tasks.book import value_book
from thiele.tasks.data import read_policies
from thiele.tasks.policy import value_products
from thiele.valuation.priced_policy import PricedPolicy

from .pipeline import load_inputs
from .runner import Runner

_AGREEMENT = 1e-6


@dataclass(frozen=True)
class _Valued:
    """`premium` is one number, or for a book one for each row read. `size` is the yardstick of numerical error."""

    reserve: float
    size: float
    premium: Any = None
    set_aside: Faults = field(default_factory=dict)


@dataclass(frozen=True)
class _Move:
    """The change in the reserve when one group of inputs moves, and how those inputs differ."""

    name: str
    change: float
    differences: list[str]


def compare(old: RunFile, new: RunFile, old_results: RunResults, new_results: RunResults, runner: Runner) -> Comparison:
    """The walk between two runs, from their run files and their results. Its steps sum to the recorded change."""
    old_end, new_end = _end(old, old_results), _end(new, new_results)
    before, after = load_inputs(runner, old), load_inputs(runner, new)
    start, finish = _value(before, runner), _value(after, runner)
    allowed = max(_AGREEMENT, 10 * before.tolerance, 10 * after.tolerance)
    warnings = [
        f"Valued again, the {name} run gives {again.reserve:,.8g} and not its recorded {end.reserve:,.8g}; "
        "another version may have made it. The last step holds the difference."
        for name, end, again in (("old", old_end, start), ("new", new_end, finish))
        if abs(again.reserve - end.reserve) > allowed * again.size
    ]
    moves = _walk(before, after, start, runner, warnings)
    change = new_end.reserve - old_end.reserve
    rest = change - sum(move.change for move in moves)
    moves.append(_Move("Policies and date", rest, input_differences.of_policies(before, after)))
    reserves = old_end.reserve + np.cumsum([move.change for move in moves])
    return Comparison(
        format=FORMAT,
        kind="comparison",
        old=old_end,
        new=new_end,
        change=change,
        steps=[
            WalkStep(name=move.name, change=move.change, changes=move.differences, reserve=reserve)
            for move, reserve in zip(moves, reserves, strict=True)
        ],
        products=_products(old_results, new_results),
        notes=_notes(old, new),
        warnings=warnings + _of_columns(old, new) + _carried_over(old_results, new_results),
    )


def _walk(old: Inputs, new: Inputs, start: _Valued, runner: Runner, warnings: list[str]) -> list[_Move]:
    """The steps taken on the old policies, at the old date."""
    same_premium = old.run_file.premium == new.run_file.premium
    kept_premium = start.premium if same_premium else None
    stages: list[tuple[str, Callable[[Inputs, Inputs], list[str]], Inputs, Any]] = [
        ("Curve and interest", input_differences.of_interest, _with_interest(old, new), start.premium),
        ("Assumptions", input_differences.of_assumptions, _with_contract(old, new), kept_premium),
    ]
    if new.run_file.premium:
        stages.append(("Repricing", input_differences.of_pricing, _with_contract(old, new), None))
    walk, reached = [], start.reserve
    for name, describe, mixed, held in stages:
        try:
            reserve = _on_old_policies(mixed, start, runner, held)
        except InputError as error:
            reserve, cause = reached, InputError(error.problem, place=error.place)
            warnings.append(
                f"The step '{name}' cannot be valued on the old policies, so it is shown as 0 and a later step holds "
                f"its effect. The cause: {cause}"
            )
        walk.append(_Move(name, reserve - reached, describe(old, new)))
        reached = reserve
    return walk


def _mixed(old: Inputs, sections: dict[str, Any], **objects: Any) -> Inputs:
    update = {"scenarios": [], "solvency2": None, "outputs": OutputKeys(tolerance=old.tolerance), **sections}
    return replace(
        old, run_file=replace(old.run_file, sections=old.run_file.sections.model_copy(update=update)), **objects
    )


def _with_interest(old: Inputs, new: Inputs) -> Inputs:
    """The parameters and tables that a formula for interest names move with it."""
    keys, sections = new.basis.keys, new.run_file.sections

    def moved(before: Any, after: Any) -> dict[str, Any]:
        return {**before, **{name: value for name, value in after.items() if name in new.basis.names}}

    named = {key: moved(getattr(old.run_file.sections, key), getattr(sections, key)) for key in input_differences.NAMED}
    return _mixed(old, {"interest": keys, **named}, basis=new.basis, tables=moved(old.tables, new.tables))


def _with_contract(old: Inputs, new: Inputs) -> Inputs:
    before, after = old.run_file.sections, new.run_file.sections
    sections = {key: getattr(after, key) for key in ("interest", "model", "payments", "tables", "premium")}
    # The old horizon may name a parameter that is gone, and the old state may have been the first by default.
    assert before.policy and before.model
    sections["parameters"] = before.parameters | after.parameters
    sections["policy"] = before.policy.model_copy(update={"state": before.policy.state or before.model.states[0]})
    return _mixed(old, sections, basis=new.basis, pricing=new.pricing, tables=new.tables)


def _on_old_policies(mixed: Inputs, start: _Valued, runner: Runner, held: Any) -> float:
    """The reserve of just those rows that the old run valued. A new contract may read other columns of their file."""
    check_contract(mixed.run_file)
    if mixed.run_file.sections.portfolio:
        book = runner.finish(read_policies, mixed.run_file, mixed.tables).result()
        mixed = replace(mixed, book=replace(book, faults=book.faults | start.set_aside))
    valued = _value(mixed, runner, held)
    if lost := len(valued.set_aside) - len(start.set_aside):
        raise InputError(f"{lost:,} more row(s) would be set aside")
    return valued.reserve


def _value(inputs: Inputs, runner: Runner, held: Any = None) -> _Valued:
    """With the premium `held`, or else solved."""
    name, book = inputs.run_file.premium, inputs.book
    if book is None:
        case = inputs.case if name is None or held is None else inputs.case.with_parameters({name: held})
        premium, pricing = (name, inputs.pricing_interest) if held is None else (None, None)
        policy = PricedPolicy(case, premium=premium, pricing=pricing, tolerance=inputs.tolerance)
        policy = policy.tabulated()
        size = float(runner.finish(value_products, policy).result().abs().sum())
        return _Valued(policy.mean, size + policy.std, policy.premium.value if policy.premium else None)
    book = replace(book, variance=False)
    if name is not None and held is not None:
        book = replace(book, rows=book.rows.with_column(name, held), premium=None)
    valued = runner.finish(
        value_book, inputs.run_file, book, inputs.tables, inputs.basis, inputs.pricing, runner
    ).result()
    premiums = np.zeros(len(book))
    premiums[valued.valued] = np.nan_to_num(valued.figures["premium"])
    size = float(np.abs(valued.cash_flows(discounted=True).to_numpy()).sum())
    return _Valued(valued.reserve, size, premiums if name else None, valued.faults)


def _end(run_file: RunFile, results: RunResults) -> ComparedRun:
    headline = results.headline
    if headline.reserve is None:
        raise InputError(f"this {results.kind} run has no reserve", "Compare two valuations.", file=run_file.path)
    return ComparedRun(
        title=results.title,
        valuation_date=results.valuation_date,
        kind=results.kind,
        reserve=headline.reserve,
        std=headline.std,
        policies=headline.policies,
        premium=headline.premium,
    )


def _products(old_results: RunResults, new_results: RunResults) -> ComparedProducts:
    old, new = _means(old_results), _means(new_results)
    names = list(old | new)
    return ComparedProducts(names=names, old=[old.get(n, 0.0) for n in names], new=[new.get(n, 0.0) for n in names])


def _means(results: RunResults) -> dict[str, Number]:
    products = results.product_means
    return dict(zip(products.names, products.means, strict=True)) if products else {}


def _notes(old: RunFile, new: RunFile) -> list[str]:
    notes = [
        "Every step but the last values the old policies at the old date. The new curve is applied by maturity.",
        "The last step holds the passing of time, the payments made, and policies that came, went or changed.",
    ]
    if old.premium and new.premium:
        notes.append("Premiums keep their old values through the first two steps. Repricing then solves them again.")
    return notes


def _of_columns(old: RunFile, new: RunFile) -> list[str]:
    before, after = (run_file.settings.get("portfolio", {}).get("columns") for run_file in (old, new))
    if before is None or after is None or before == after:
        return []
    return [
        "`portfolio.columns` changed. Its effect is in the last step, also where it holds an assumption such as a "
        "loading. An assumption under [parameters] is walked as one."
    ]


def _carried_over(old: RunResults, new: RunResults) -> list[str]:
    whose = {(True, True): "Both runs warn", (True, False): "The old run warns", (False, True): "The new run warns"}
    return [
        f"{whose[text in old.warnings, text in new.warnings]}: {text}"
        for text in dict.fromkeys(new.warnings + old.warnings)
    ]
