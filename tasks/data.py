"""Reads the curve, the tables and the policies."""

from __future__ import annotations

from collections.abc import Mapping

from thiele.errors import located
from thiele.interest.curves.curve import Curve
from thiele.portfolio.book import Book
from thiele.readers.run_file import RunFile
from thiele.readers.run_file.interest_keys import stand_in
from thiele.runs.opened_book import opened_book
from thiele.tables.decrement import Table

from .task import task


@task("Read the curve")
def read_curve(run_file: RunFile) -> Curve:
    """The curve of `[curve]`, from its file or its model."""
    return run_file.read_curve()


@task("Read the curve of the other rules")
def read_other_curve(run_file: RunFile) -> Curve | None:
    """The curve of `[other_rules]`, if that has one of its own."""
    return run_file.read_other_curve()


@task("Read the tables")
def read_tables(run_file: RunFile) -> dict[str, Table]:
    """The tables of `[tables]`, by name."""
    tables = {}
    for name, keys in run_file.sections.tables.items():
        with located(place=f"tables.{name}"):
            tables[name] = keys.load(run_file.resolve, run_file.valuation_date)
    return tables


@task("Read the policies")
def read_policies(run_file: RunFile, tables: Mapping[str, Table]) -> Book:
    """The book of `[portfolio]`, with every row checked. This needs no chain, so it can come before the fit."""
    keys = run_file.sections.portfolio
    assert keys is not None
    _, *pricing = map(stand_in, run_file.sections.bases.values())
    case = run_file.outline(tables, run_file.lookups)
    with located(place="portfolio"):
        policies = keys.load(run_file.resolve, run_file.valuation_date)
        book = opened_book(policies, case, run_file.premium, pricing[0] if pricing else None)
    book.check_scenarios(case, run_file.scenarios)
    return book
