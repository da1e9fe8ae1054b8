"""Gathers what the other tasks found into the results of the run."""

from __future__ import annotations

from collections.abc import Mapping

from thiele.contracts.likely_slips import wrong_signs
from thiele.interest.curves.curve import Curve
from thiele.portfolio.book import Book
from thiele.readers.run_file import RunFile
from thiele.results import FORMAT
from thiele.results.headline import headline_of
from thiele.results.run import RunResults
from thiele.runs.blocks import inputs as input_blocks
from thiele.runs.blocks.findings import Findings
from thiele.runs.loaded_inputs import Basis, Inputs
from thiele.tables.decrement import Table

from .task import task


@task("Describe the inputs")
def describe_inputs(
    run_file: RunFile,
    curve: Curve | None,
    tables: Mapping[str, Table],
    basis: Basis,
    pricing: Basis | None,
    book: Book | None,
) -> Findings:
    """What was valued and how each file was read, with the warnings that reading gave."""
    return input_blocks.figures(Inputs(run_file, curve, tables, basis, pricing, book))


@task("Gather the results")
def gather_results(run_file: RunFile, *findings: Findings) -> RunResults:
    """The contents of results.json. The order of the `findings` is that of the warnings, whichever ended first."""
    found = Findings()
    for each in findings:
        found.add(each)
    if products := found.blocks.product_means:
        found.warnings += wrong_signs(products.names, products.means)
    if new := found.blocks.portfolio.new_business if found.blocks.portfolio else None:
        found.warnings += wrong_signs(new.products.names, new.products.means)
    return RunResults(
        format=FORMAT,
        kind=run_file.kind,
        title=run_file.title,
        valuation_date=run_file.valuation_date.isoformat() if run_file.valuation_date else None,
        headline=headline_of(found.blocks),
        warnings=list(dict.fromkeys(found.warnings)),
        methods=found.methods,
        **dict(found.blocks),
    )
