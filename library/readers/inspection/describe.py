"""`thiele inspect`: what a file holds, how it would be read, and the lines for a run file."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, located
from ...words import listed, mentions
from ..curves import eiopa
from ..curves.keys import CurveKeys
from ..curves.read import curve_from, holds_curves
from ..files.delimited import read_delimited
from ..files.frame import find_header
from ..files.grid import Grid
from ..files.keys import OpenKeysError
from ..files.source import FileName, open_source
from ..files.workbook import Workbook
from ..policies.typed import read_parquet
from ..tables.keys import ScaleKeys, TableKeys
from ..tables.layout import find_columns
from ..tables.read import Contents, grid_contents, scale_from, table_from
from ..tables.sheet import SCALE_WORDS, names_scale, stated_kind
from ..tables.soa import Document, is_soa_export, is_xtbml, read_xtbml
from ..tables.soa_rates import is_scale
from .policies import describe_policies, has_ages, has_policy_terms
from .trial import Description, try_reading

Keys = dict[str, Any]

_WIDTH = 110


def inspect_file(file: FileName) -> str:
    """Describe a curve, table, improvement scale or policy file. The text ends with lines to paste into a run file."""
    source = open_source(file, limits.POLICY_FILE_BYTES)
    keys: Keys = {"file": Path(file).as_posix()}
    with located(file=source.label):
        if is_xtbml(source):
            found = _describe_rates(read_xtbml(open_source(file), None), keys)
        elif source.start(4) == b"PAR1":
            found = describe_policies(read_parquet(Path(file), None, None), keys)
        elif not source.is_workbook:
            found = _describe_grid(read_delimited(source), keys)
        elif eiopa.is_eiopa(book := Workbook(source)):
            found = _describe_curve(book, keys)
        else:
            found = _describe_workbook(book, keys)
    widths = [max(map(len, column)) for column in zip(*found.sample, strict=True)]
    sections = [
        _paragraphs(f"{source.name} holds {found.holds}.", found.findings),
        _paragraphs("With the lines below:", [*found.notes, *(f"Warning: {text}" for text in found.warnings)]),
        ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in found.sample],
        ["For the run file, in which paths are relative to that file:"],
        found.lines + [f"# {remark}" for remark in found.remarks],
    ]
    text = "\n\n".join("\n".join(section) for section in sections)
    # A cell must not be able to steer the terminal.
    return "".join(letter if letter.isprintable() or letter in "\n\u00a0" else "?" for letter in text)


def _paragraphs(heading: str, items: Sequence[str]) -> list[str]:
    options: Keys = {"initial_indent": "  - ", "subsequent_indent": "    ", "break_long_words": False}
    # A quoted name stays on one line, so that it can be copied.
    joined = (re.sub(r'"[^"]*"', lambda name: name[0].replace(" ", "\0"), item) for item in items)
    lines = (textwrap.fill(item, _WIDTH, break_on_hyphens=False, **options) for item in joined)
    return [heading, *(line.replace("\0", " ") for line in lines)]


def _describe_workbook(book: Workbook, keys: Keys) -> Description:
    """The first sheet that can be read, starting with any of spot rates."""
    errors = []
    for sheet in sorted(book.visible, key=lambda name: not mentions(name, "spot zero") or mentions(name, "short")):
        try:
            grid = book.grid(sheet)
            if not grid.rows.size:
                continue
            found = _describe_grid(grid, keys | ({"sheet": sheet} if len(book.names) > 1 else {}))
        except InputError as error:
            errors.append(error)
            continue
        others = [f"Its sheets are {listed(book.visible)}; this is '{sheet}'."] if len(book.visible) > 1 else []
        return replace(found, findings=[*others, *found.findings])
    specific = [error for error in errors if "no curve, table" not in error.problem]
    raise (specific or errors or [InputError("the workbook is empty", "Open it and save it again.")])[0]


def _describe_grid(grid: Grid, keys: Keys) -> Description:
    names = grid.head(60)[find_header(grid)]
    small = grid.rows.size * len(grid.columns) <= limits.TABLE_CELLS
    if is_soa_export(grid):
        return _describe_rates(grid_contents(grid), keys)
    of_people = has_policy_terms(names)
    if not small or (of_people and has_ages(names) and not any(map(stated_kind, names))):
        return describe_policies(grid, keys)
    is_curve = holds_curves(grid)
    try:
        layout = find_columns(grid)
    except OpenKeysError as error:
        row = error.choices["header_row"][0]
        assert isinstance(row, int)
        found = _describe_rates(grid_contents(grid, row), keys | {"header_row": row})
        return replace(found, findings=[f"It has several tables, one under the other. {error.cure}", *found.findings])
    except InputError:
        if not is_curve:
            raise
        layout = None
    if layout and (not is_curve or any(c.age_label or c.years or stated_kind(c.name) for c in layout.columns)):
        ages = [grid.cells[row][column] for row, column in layout.columns[0].age_places]
        if len(set(ages)) > 0.8 * len(ages) or len(ages) == grid.rows.size:
            return _describe_rates((grid, layout), keys)
    if any(mentions(name, "lapse lapses surrender") for name in names) and (by := find_columns(grid, by="duration")):
        return _describe_table((grid, by), keys | {"by": "duration"})
    if is_curve:
        return _describe_curve(grid, keys)
    if of_people or has_ages(names):
        return describe_policies(grid, keys)
    raise grid.error(
        f"no curve, table or policies were found under the header {listed(filter(None, names), 12)}",
        "A curve has a column 'maturity' or a row of tenors; a table and a policy file have a column 'age'.",
    )


def _spread(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, 6).round().astype(int).tolist()))


def _describe_curve(contents: Grid | Workbook, keys: Keys) -> Description:
    trial = try_reading(lambda keys: curve_from(_marked(contents, keys), CurveKeys(**keys), None), keys)
    curve = trial.result
    times = sorted(
        {curve.maturities[0], curve.maturities[-1], *(t for t in (1, 5, 10, 30) if t < curve.maturities[-1])}
    )
    sample = [["maturity", "price", "yearly zero rate"]]
    sample += [[f"{t:.4g}", f"{curve.price(t):.6f}", f"{np.expm1(curve.zero_rate(t)):.4%}"] for t in times]
    holds, remarks = "an interest rate curve", []
    if isinstance(contents, Workbook):
        holds = f"EIOPA's risk-free curves of {curve.date}"
        remarks = ["volatility_adjustment = true", 'shock = "up"']
    lines = ["[curve]", *trial.lines()]
    return Description(holds, curve.notes, sample, lines, trial.findings, curve.warnings, remarks)


def _marked(contents: Any, keys: Keys) -> Any:
    """The contents, with the decimal mark that the trial has come to."""
    grid = contents[0] if isinstance(contents, tuple) else contents
    if isinstance(grid, Grid):
        grid.decimal = keys.get("decimal")
    return contents


def _describe_rates(contents: Contents, keys: Keys) -> Description:
    if isinstance(contents, Document):
        return _describe_scale(contents, keys) if is_scale(contents) else _describe_table(contents, keys)
    grid, layout = contents
    named = mentions(grid.name, SCALE_WORDS) and not any(stated_kind(column.name) for column in layout.columns)
    falls = (grid.cells[row][i][:2] == "-0" for column in layout.columns if column.years for row, i in column.places)
    if named or any(falls) or all(names_scale(layout, column) for column in layout.columns):
        return _describe_scale(contents, keys)
    return _describe_table(contents, keys)


def _describe_table(contents: Contents, keys: Keys) -> Description:
    trial = try_reading(lambda keys: table_from(_marked(contents, keys), TableKeys(**keys)), keys)
    table = trial.result
    clock = trial.keys.get("by", "age")
    ages = sorted({*table.ages[_spread(table.ages.size)], *table.ages[table.ages == 65]})
    sample = [[clock, "q", "force"]]
    for age, force in zip(ages, table.force(ages), strict=True):
        sample.append([str(age), f"{-np.expm1(-force):.6g}", f"{force:.6g}" if force < 1e9 else "certain"])
    name = "mortality" if clock == "age" else "lapse"
    call = f"{name}({clock}{', duration' if table.select_years else ''})"
    holds = "a select and ultimate table" if table.select_years else f"a table by {clock}"
    lines = [f"[tables.{name}]", *trial.lines()]
    return Description(holds, table.notes, sample, lines, trial.findings, table.warnings, [f"In a formula: {call}"])


def _describe_scale(contents: Contents, keys: Keys) -> Description:
    trial = try_reading(lambda keys: scale_from(_marked(contents, keys), ScaleKeys(**keys)), keys)
    scale, note = trial.result
    rates = scale.rates.reshape(scale.ages.size, -1)
    columns = _spread(rates.shape[1])
    sample = [["age", *(["yearly fall"] if scale.years is None else map(str, scale.years[columns]))]]
    sample += [[str(scale.ages[i]), *(f"{rate:.6g}" for rate in rates[i, columns])] for i in _spread(len(rates))]
    lines = ["[tables.mortality.improvement]", *trial.lines()]
    remarks = ["[tables.mortality] names the table to improve and its base_year; the run needs valuation_date."]
    return Description("an improvement scale", [note], sample, lines, trial.findings, (), remarks)
