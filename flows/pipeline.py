"""The one definition of a valuation: which tasks there are, and what each takes from the others.

    curve -> chain -> generator -> premium -> moments -+-> distribution ----------+-> results -> report
               |                                       +-> projection ------------+
               |                                       +-> sensitivities ---------+
               |                                       +-> model risk ------------+
    tables ----+                                       +-> base -+-> scenarios ---+
                                                                 +-> Solvency II -+

A book has `policies -> book -> sum` in the middle. A task starts when its arguments are ready, so branches run side by
side. Whether it runs as a plain call or as a Prefect task is up to the runner.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thiele.interest.curves.curve import Curve
from thiele.portfolio.book import Book
from thiele.readers.run_file import RunFile
from thiele.readers.run_file.chain_keys import ChainSettings
from thiele.results.run import RunResults
from thiele.runs.blocks.findings import Findings
from thiele.runs.loaded_inputs import Basis, Inputs
from thiele.tables.decrement import Table
from thiele.tasks.book import measure_book_model_risk, sum_book, value_book, value_new_policies
from thiele.tasks.chain import build_chain, compare_with_hull_white, export_paths, take_interest
from thiele.tasks.data import read_curve, read_other_curve, read_policies, read_tables
from thiele.tasks.other_rules import apply_other_rules
from thiele.tasks.policy import build_generator, compute_moments, find_distribution, measure_model_risk, solve_premium
from thiele.tasks.projection import project_book, project_policy
from thiele.tasks.report import save_chain, write_cash_flows, write_policies
from thiele.tasks.results import describe_inputs, gather_results
from thiele.tasks.sensitivities import find_book_sensitivities, find_sensitivities
from thiele.tasks.stresses import apply_solvency2, value_base, value_scenario
from thiele.valuation.profit_terms import ProfitTerms

from .runner import Pending, Runner, ready

_LABELS = {"interest": "", "premium.interest": "for pricing"}


@dataclass(frozen=True)
class Data:
    """What a run file's input files become."""

    run_file: RunFile
    curve: Pending[Curve] | Pending[None]
    tables: Pending[dict[str, Table]]
    book: Pending[Book] | Pending[None]
    other_curve: Pending[Curve | None] | Pending[None]


Bases = dict[str, Pending[Basis]]  # by the place of their keys in the run file


def valuation_results(
    runner: Runner, run_file: RunFile, folder: Path | None = None, after: Pending[Any] | None = None
) -> Pending[RunResults]:
    """Read and value what a run file asks for.

    Args:
        runner: What runs the tasks.
        run_file: The checked run file.
        folder: Where the chains and the policies' figures go. Without it nothing is written.
        after: The task that gave the run file.
    """
    data = read_data(runner, run_file, after)
    return value_data(runner, data, build_interest(runner, data), folder)


def read_data(runner: Runner, run_file: RunFile, after: Pending[Any] | None = None) -> Data:
    """The curve, the tables and the policies. It waits for them all, so that bad input is met before a long fit."""
    sections = run_file.sections
    curve = runner.start(read_curve, run_file, after=after) if sections.curve else ready(None)
    tables = runner.start(read_tables, run_file, after=after) if sections.tables else ready({})
    book = runner.start(read_policies, run_file, tables, after=after) if sections.portfolio else ready(None)
    other_curve = runner.start(read_other_curve, run_file, after=after) if sections.other_rules else ready(None)
    with run_file.located():
        for pending in (curve, tables, book, other_curve):
            pending.result()
    return Data(run_file, curve, tables, book, other_curve)


def build_interest(runner: Runner, data: Data) -> Bases:
    """The interest of the valuation, and that of the premium if it has its own."""
    bases = {}
    for place, keys in data.run_file.sections.bases.items():
        if isinstance(keys, ChainSettings):
            given = data.curve, data.tables, data.book
            bases[place] = runner.start(build_chain, data.run_file, place, *given, label=_LABELS[place])
        else:
            bases[place] = runner.start(take_interest, keys, data.curve, label=_LABELS[place])
    return bases


def value_data(runner: Runner, data: Data, bases: Bases, folder: Path | None) -> Pending[RunResults]:
    """The figures of the policy or the book, gathered into the results."""
    run_file, basis, pricing = data.run_file, bases["interest"], bases.get("premium.interest")
    with run_file.located():
        found = [runner.start(describe_inputs, run_file, data.curve, data.tables, basis, pricing, data.book)]
        valued: list[Pending[Any]] = []  # the first has the cash flow
        if run_file.kind == "policy":
            valued = _policy(runner, data, basis, pricing)
        elif run_file.kind == "book":
            valued = _book(runner, data, basis, pricing, folder)
        found += valued
        if (chain := basis.result().built) and chain.hull_white:
            found.append(runner.start(compare_with_hull_white, basis, *valued[:1]))
        if run_file.sections.outputs.interest_paths:
            found.append(runner.finish(export_paths, run_file, basis, data.curve, data.tables, data.book, folder))
        for place, built in bases.items():
            if folder and built.result().built:
                found.append(runner.finish(save_chain, built, place, folder, label=_LABELS[place]))
        return runner.finish(gather_results, run_file, *found)


def load_inputs(runner: Runner, run_file: RunFile) -> Inputs:
    """The data and the interest of a run file, with nothing valued."""
    data = read_data(runner, run_file)
    with run_file.located():
        bases = {place: basis.result() for place, basis in build_interest(runner, data).items()}
    curve, tables, book = data.curve.result(), data.tables.result(), data.book.result()
    return Inputs(run_file, curve, tables, bases["interest"], bases.get("premium.interest"), book)


def _policy(runner: Runner, data: Data, basis: Pending[Basis], pricing: Pending[Basis] | None) -> list[Pending[Any]]:
    run_file, outputs = data.run_file, data.run_file.sections.outputs
    generator = runner.start(build_generator, run_file, data.tables, basis, pricing)
    priced = runner.start(solve_premium, generator) if run_file.premium else generator
    moments = runner.start(compute_moments, priced, run_file)
    found: list[Pending[Any]] = [moments, runner.start(project_policy, moments, _profit_terms(run_file))]
    distribution = runner.start(find_distribution, moments, outputs) if outputs.chosen_methods else None
    if distribution:
        found.append(distribution)
    if outputs.model_risk and basis.result().is_fitted:
        tail = (outputs, distribution) if basis.result().has_fitted_tail else ()
        found.append(runner.start(measure_model_risk, moments, basis, *tail))
    if outputs.sensitivities:
        found.append(runner.start(find_sensitivities, moments))
    return found + _stresses(runner, data, moments)


def _book(
    runner: Runner, data: Data, basis: Pending[Basis], pricing: Pending[Basis] | None, folder: Path | None
) -> list[Pending[Any]]:
    run_file = data.run_file
    valued = runner.start(value_book, run_file, data.book, data.tables, basis, pricing, runner)
    book = data.book.result()
    new = runner.start(value_new_policies, valued, runner) if book and book.new_business else None
    totals = runner.start(sum_book, valued, new)
    found: list[Pending[Any]] = [totals, runner.start(project_book, valued, _profit_terms(run_file), runner)]
    if run_file.sections.outputs.model_risk and basis.result().is_fitted:
        found.append(runner.start(measure_book_model_risk, valued, basis))
    if run_file.sections.outputs.sensitivities:
        found.append(runner.start(find_book_sensitivities, valued, runner))
    found += _stresses(runner, data, valued)
    if folder:
        found.append(runner.finish(write_policies, totals, folder))
    if folder and run_file.sections.outputs.policy_cash_flows:
        found.append(runner.finish(write_cash_flows, valued, folder, runner))
    return found


def _profit_terms(run_file: RunFile) -> ProfitTerms | None:
    keys = run_file.sections.profit_test
    return keys.build() if keys else None


def _stresses(runner: Runner, data: Data, valued: Pending[Any]) -> list[Pending[Any]]:
    run_file = data.run_file
    scenarios, settings = run_file.scenarios, run_file.sections.solvency2
    if not (scenarios or settings):
        return []
    workers = runner if run_file.kind == "book" else None
    base = runner.start(value_base, valued, scenarios, workers)
    found: list[Pending[Findings]] = [
        runner.start(value_scenario, base, scenario, workers, label=f"'{scenario.name}'") for scenario in scenarios
    ]
    if settings:
        own = runner.start(apply_solvency2, base, settings, workers)
        found.append(own)
        if other := run_file.sections.other_rules:
            found.append(
                runner.start(apply_other_rules, base, own, settings, other.parameters, data.other_curve, workers)
            )
    return [base, *found]
