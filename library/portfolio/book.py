"""A book of policies: its columns, read as the contract needs them, and every row checked."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .. import limits
from ..contracts.case import Case
from ..contracts.contract import check_new_name
from ..contracts.interest_basis import Interest
from ..contracts.scenarios import Scenario, check_scenarios
from ..errors import InputError, suggest
from ..formulas.evaluate import Scope
from ..formulas.tree import CLOCKS
from ..model.jump_process import JumpProcess
from ..numerics.arrays import Bools, Floats, Ints
from ..readers.policies.columns import Column, Columns, compared_words
from ..readers.policies.likely_slips import defaults, doubts, stale_ages
from ..readers.policies.read import OWN_COLUMNS, Policies, PortfolioSettings
from ..rules.horizons import horizon_faults
from .bad_rows import Faults, add_faults, refusal, some_rows, sound_rows
from .near_misses import near_misses
from .required_columns import needs_value
from .rows import Rows, horizons, switched_on
from .table_coverage import table_faults


@dataclass(frozen=True)
class Book:
    """Every row that was read, the bad ones too. `cells` has the file's own text, and `groups` labels for totals.

    `parameters_read` has the parameters that went into the rows, each with a name under `columns` that reads it.
    """

    rows: Rows
    row_numbers: Ints
    ids: pa.Array | None
    faults: Faults
    cells: dict[str, pa.Array]
    groups: dict[str, Any]
    premium: str | None
    settings: PortfolioSettings
    file: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    parameters_read: dict[str, str]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def texts(self) -> set[str]:
        return {name for name, column in self.rows.columns.items() if isinstance(column, pd.Categorical)}

    @property
    def numbers(self) -> set[str]:
        return set(self.rows.columns) - self.texts

    def label(self, row: int) -> str:
        return "" if self.ids is None else str(self.ids[row].as_py())

    def name_rows(self, marked: Bools) -> str:
        """The count and the first ids of the marked rows, leaving out bad ones; empty if there are none."""
        index = np.setdiff1d(np.flatnonzero(marked), np.fromiter(self.faults, np.int64), assume_unique=True)
        return some_rows(index, self.row_numbers, self.label) if index.size else ""

    def check_scenarios(self, case: Case, scenarios: Sequence[Scenario]) -> None:
        for number, scenario in enumerate(scenarios, 1):
            for name in sorted(scenario.parameters.keys() & self.rows.columns.keys()):
                raise InputError(
                    f"each policy has its own '{name}', in a column, so no parameter can change it",
                    f'Multiply it by a parameter, as in "{name} * factor", and change that; or scale its product.',
                    place=f"scenarios[{number}].parameters.{name}",
                )
            for name in sorted(scenario.parameters.keys() & self.parameters_read.keys()):
                raise InputError(
                    f"'{name}' goes into `{self.parameters_read[name]}` under `columns`, which is worked out once, as "
                    "the policies are read, so a scenario cannot change it there",
                    f'Use it in the contract\'s formulas instead, as in "mortality(age + {name})"; '
                    "or make a second run with the other value.",
                    place=f"scenarios[{number}].parameters.{name}",
                )
        check_scenarios(case, scenarios, self.premium)

    def accept(self, faults: Faults) -> None:
        """Raise unless these rows may be set aside, and others are left."""
        if faults and (self.settings.bad_rows == "stop" or len(faults) == len(self)):
            raise refusal(faults, self.row_numbers, self.label, self.file)


def open_book(policies: Policies, case: Case, *, premium: str | None = None, pricing: Interest | None = None) -> Book:
    """Check the case against the columns, and each row against the case. `case.interest` may be a stand-in."""
    cells, settings, size = policies.cells, policies.settings, len(policies.cells)
    if not size:
        raise InputError("there are no policies", "Give one row for each, under a row of headers.", file=cells.file)
    source = Columns(policies, case.contract.parameters, case.valuation_date)
    cases = [case] if pricing is None else [case, replace(case, interest=pricing)]
    named, words = _named_columns(source, policies, cases, premium)
    faults: Faults = {}
    ids = _ids(source, policies, faults)
    rows = _rows(source, case, named, size, faults)
    parameters_read = dict(source.parameters_read)  # before the groups, which are only labels
    scope, layout = rows.scope(case), JumpProcess(case)
    years = _check_contract(case, layout, scope, named, faults)
    groups = {"state": pd.Categorical.from_codes(rows.state, pd.Index(case.contract.states))}
    for name in settings.group_by:
        if not source.has(name) and name != "state":
            cure = suggest(name, [*cells.header, *settings.columns])
            raise InputError(f"the policies have no column '{name}'", cure, place="portfolio.group_by")
        if name != "state":
            groups[name] = source.get(name, words.get(name, ())).values
    if settings.bad_rows == "stop":
        faults |= table_faults(case, rows, sound_rows(faults, size), premium, thorough=bool(faults))
    texts = {}
    for header in cells.header:
        with contextlib.suppress(InputError):  # a header that is repeated, and that nothing uses
            texts[header] = cells.text(header)
    unused = [header for header in cells.header if header not in source.used]
    notes = [
        *cells.notes,
        *source.notes,
        *defaults(case, source, named),
        *([f"Not used in the valuation: {', '.join(unused)}."] if unused else []),
    ]
    book = Book(
        rows, cells.rows, ids, faults, texts, groups, premium, settings, cells.file, (*notes,), (), parameters_read
    )
    book.accept(faults)
    compared = {name: (rows.columns[name], words[name]) for name in named if name in words}
    warnings = (
        *cells.warnings,
        *doubts(case, source, unused, compared, book.name_rows),
        *(stale_ages(case, cells, unused, rows.columns["age"], book.name_rows) if source.has("age") else ()),
        *near_misses(case, layout, scope, years, book.name_rows),
    )
    return replace(book, warnings=warnings)


def _named_columns(
    source: Columns, policies: Policies, cases: list[Case], premium: str | None
) -> tuple[dict[str, Column], dict[str, set[str]]]:
    """The columns that formulas name, and the words with which they compare those that hold text."""
    formulas = [formula for case in cases for _, formula in case.formulas()]
    parameters, rules = cases[0].contract.parameters, policies.settings.columns
    for name in rules:
        if name not in OWN_COLUMNS and policies.cells.find(name) is None and name not in policies.settings.group_by:
            check_new_name(name, f"portfolio.columns.{name}")
    if premium in rules:
        raise InputError(f"'{premium}' is solved for each policy", "Remove it from `columns`, or remove [premium].")
    wanted = {name for formula in formulas for name in formula.names} - {*CLOCKS, "r", premium}
    source.check_direction({*wanted, *OWN_COLUMNS})
    words = compared_words(formulas, parameters)
    # What goes to a Python function, or is compared with another column, may be text or numbers.
    nodes = (node for formula in formulas for node in formula.walk() if node.op in ("python", "==", "!="))
    open_ = {name for node in nodes if all(arg.op == "name" for arg in node.args) for name in node.names}
    names = sorted(filter(source.has, wanted))
    texts = {n for n in names if n in words or isinstance(parameters.get(n), str) or (n in open_ and source.is_text(n))}
    named = {name: source.get(name, words.get(name, ()) if name in texts else None) for name in names}
    # A header's own spelling is only offered, as a likely meaning, for a name that is unknown.
    offered = {*policies.cells.header, *rules} - wanted - {"year", "r"}
    for case in cases:
        case.check(premium=premium, numbers=(named.keys() - texts) | offered, texts=texts)
    return named, words


def _ids(source: Columns, policies: Policies, faults: Faults) -> pa.Array | None:
    if not source.has("id"):
        return None
    rule = policies.settings.columns.get("id")
    header = policies.cells.find(rule.column or "" if rule else "id")
    if header is None:
        cure = suggest(rule.column or "" if rule else "id", policies.cells.header)
        raise InputError("the id must be a column of the file", cure, place="portfolio.columns.id")
    source.used.add(header)
    ids = policies.cells.text(header)
    codes = pc.dictionary_encode(ids).indices.to_numpy()
    first = np.unique(codes, return_index=True)[1][codes]
    blank = pc.equal(ids, "").to_numpy(zero_copy_only=False)
    add_faults(faults, blank, lambda _: f"missing value: '{header}' is empty")
    repeated = (first != np.arange(first.size)) & ~blank
    add_faults(faults, repeated, lambda row: f"repeated id: row {policies.cells.rows[first[row]]} has it too")
    return ids


def _rows(source: Columns, case: Case, named: dict[str, Column], size: int, faults: Faults) -> Rows:
    def numbers(name: str, default: float) -> Any:
        if not source.has(name):
            return np.full(size, float(default))
        column = source.get(name)
        add_faults(faults, column.bad, column.cause)
        return column.values

    states = case.contract.states
    age, duration, count = (
        numbers("age", case.policy.age),
        numbers("duration", case.policy.duration),
        numbers("count", 1),
    )
    add_faults(faults, (age < 0) | (age > limits.AGE), lambda row: f"impossible age: {age[row]:.6g} years")
    add_faults(faults, duration < 0, lambda row: f"not yet issued: the duration is {duration[row]:.4g} years")
    if source.has("age") and source.has("duration"):
        early = (duration > age + 1) & (age >= 0)
        add_faults(faults, early, lambda row: f"issued before birth: age {age[row]:.4g}, duration {duration[row]:.4g}")
    add_faults(faults, count < 0, lambda row: f"negative count: {count[row]:g}")
    state = np.full(size, case.state)
    if source.has("state"):
        column = source.get("state", states)
        add_faults(faults, column.bad, column.cause)
        known = [states.index(word) if word in states else -1 for word in column.values.categories]
        state, listed = np.array([*known, 0])[column.values.codes], ", ".join(states[:10])
        add_faults(faults, state < 0, lambda row: f"unknown state: '{column.values[row]}' is not one of {listed}")
    values = {name: column.values for name, column in named.items()}
    return Rows({**values, "age": age, "duration": duration}, state.clip(0), count)


def _check_contract(case: Case, layout: JumpProcess, scope: Scope, named: dict[str, Column], faults: Faults) -> Floats:
    """A value must be there where the row can read it, and the row's kind must pay something. Returns the horizons."""
    size, horizon = scope.values["age"].size, case.horizon_formula
    known = horizon.names <= scope.values.keys() | {"t"}
    years = horizons(case, scope, size) if known else np.full(size, np.nan)
    for name, column in named.items():
        if (bad := column.bad).any():
            add_faults(faults, needs_value(name, bad, layout, horizon, scope, years), column.cause)
    found = {row: str(fault) for row, fault in horizon_faults(years).items()} if known else {}
    for row in np.flatnonzero(~switched_on(layout, scope, size)[len(layout.edges) :].any(axis=0)).tolist():
        found[row] = "no payment applies: every payment is switched off by its `when`"
    faults |= {row: [cause] for row, cause in found.items() if row not in faults}
    return years
