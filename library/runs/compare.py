"""The walk from one run's reserve to another's. Each step moves one group of inputs from old to new."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..portfolio.bad_rows import Faults
from ..readers.run_file import RunFile
from ..readers.run_file.checks import check_contract
from ..readers.run_file.output_keys import OutputKeys
from ..strict_json import strict
from ..valuation.policy import Valuation
from . import differences, steps
from .inputs import Inputs
from .pipeline import load_inputs, value_book
from .results import FORMAT
from .runner import Runner

_AGREEMENT = 1e-6


@dataclass(frozen=True)
class _Valued:
    """`premium` is one number, or for a book one for each row read. `size` is the yardstick of numerical error."""

    reserve: float
    size: float
    premium: Any = None
    set_aside: Faults = field(default_factory=dict)


def compare(
    old: RunFile, new: RunFile, old_results: dict[str, Any], new_results: dict[str, Any], runner: Runner
) -> dict[str, Any]:
    """The steps sum to the change between the two recorded reserves."""
    for run_file in (old, new):
        if run_file.kind == "calibration":
            raise InputError("a calibration run has no reserve", "Compare two valuations.", file=run_file.path)
    ends = {"old": _end(old_results), "new": _end(new_results)}
    before, after = load_inputs(old, runner), load_inputs(new, runner)
    start, finish = _value(before, runner), _value(after, runner)
    warnings = [
        f"Valued again, the {name} run gives {again.reserve:,.8g} and not its recorded {ends[name]['reserve']:,.8g}; "
        "another version may have made it. The last step holds the difference."
        for name, again in (("old", start), ("new", finish))
        if abs(again.reserve - ends[name]["reserve"])
        > max(_AGREEMENT, 10 * before.tolerance, 10 * after.tolerance) * again.size
    ]
    walk = _walk(before, after, start, runner, warnings)
    change = ends["new"]["reserve"] - ends["old"]["reserve"]
    rest = change - sum(step["change"] for step in walk)
    walk.append({"name": "Policies and date", "change": rest, "changes": differences.of_policies(before, after)})
    reserves = ends["old"]["reserve"] + np.cumsum([step["change"] for step in walk])
    comparison = {
        "format": FORMAT,
        "kind": "comparison",
        **ends,
        "change": change,
        "steps": [step | {"reserve": reserve} for step, reserve in zip(walk, reserves, strict=True)],
        "products": _products(old_results, new_results),
        "notes": _notes(old, new),
        "warnings": warnings + _of_columns(old, new) + _carried_over(old_results, new_results),
    }
    return dict(strict(comparison))


def _walk(old: Inputs, new: Inputs, start: _Valued, runner: Runner, warnings: list[str]) -> list[dict[str, Any]]:
    """The steps taken on the old policies, at the old date."""
    same_premium = old.run_file.premium == new.run_file.premium
    stages: list[tuple[str, Callable[[Inputs, Inputs], list[str]], Inputs, Any]] = [
        ("Curve and interest", differences.of_interest, _with_interest(old, new), start.premium),
        ("Assumptions", differences.of_assumptions, _with_contract(old, new), start.premium if same_premium else None),
    ]
    if new.run_file.premium:
        stages.append(("Repricing", differences.of_pricing, _with_contract(old, new), None))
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
        walk.append({"name": name, "change": reserve - reached, "changes": describe(old, new)})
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

    named = {key: moved(getattr(old.run_file.sections, key), getattr(sections, key)) for key in differences.NAMED}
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
    if mixed.book:
        book = runner.step(steps.read_policies, mixed.run_file, mixed.book.settings, mixed.tables)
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
        valuation = Valuation._of(case, premium=premium, pricing=pricing, tolerance=inputs.tolerance)
        size = float(runner.step(steps.value_products, valuation).abs().sum())
        return _Valued(valuation.mean, size + valuation.std, valuation.premium)
    book = replace(book, settings=book.settings.model_copy(update={"variance": False}))
    if name is not None and held is not None:
        book = replace(book, rows=book.rows.with_column(name, held), premium=None)
    valued = value_book(inputs, book, runner)
    premiums = np.zeros(len(book))
    premiums[valued._valued] = np.nan_to_num(valued._figures["premium"])
    size = float(np.abs(valued.cash_flows(discounted=True).to_numpy()).sum())
    return _Valued(valued.reserve, size, premiums if name else None, valued._faults)


def _end(results: dict[str, Any]) -> dict[str, Any]:
    facts = {key: results[key] for key in ("title", "valuation_date", "kind")}
    return facts | {key: results["headline"].get(key) for key in ("reserve", "std", "policies", "premium")}


def _products(*runs: dict[str, Any]) -> dict[str, Any]:
    blocks = [results.get("portfolio", results)["products"] for results in runs]
    old, new = (dict(zip(block["names"], block["means"], strict=True)) for block in blocks)
    names = list(old | new)
    return {"names": names, "old": [old.get(n, 0.0) for n in names], "new": [new.get(n, 0.0) for n in names]}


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


def _carried_over(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    whose = {(True, True): "Both runs warn", (True, False): "The old run warns", (False, True): "The new run warns"}
    return [
        f"{whose[text in old['warnings'], text in new['warnings']]}: {text}"
        for text in dict.fromkeys(new["warnings"] + old["warnings"])
    ]
