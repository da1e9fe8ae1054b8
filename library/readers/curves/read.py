"""Reading a curve from a file."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, located
from ...interest.curves.curve import Curve
from ...interest.curves.smith_wilson import smith_wilson
from ..files.grid import Grid
from ..files.keys import checked, warn_of
from ..files.sheets import choose_sheet, read_grid
from ..files.source import FileName, Source, open_source
from ..files.workbook import Workbook
from ..tables.layout import names_ages
from ..tables.soa import is_xtbml
from . import eiopa
from .bonds import curve_from_bonds, find_bonds
from .dates import date_warnings
from .keys import CurveKeys
from .layout import find_layout
from .sheet import curve_from_grid


class CurveFile(CurveKeys):
    """`[curve]` with a `file`. docs/curves.md explains the keys."""

    def load(self, resolve: Callable[[str], Path], valuation_date: datetime.date | None = None) -> Curve:
        source = open_source(resolve(self.file))
        with located(file=source.label):
            return curve_from(_read_contents(source, self), self, valuation_date)


def read_curve(file: FileName, *, valuation_date: datetime.date | str | None = None, **keys: Any) -> Curve:
    """Read a curve from EIOPA's workbook or zip, or from any CSV file or workbook of prices, rates or coupon bonds.

    The keys are those of `[curve]` in a run file: `name`, `sheet`, `date`, `quote`, `unit`, `compounding`, `ufr` and
    the others of docs/curves.md. One that the file leaves open is asked for by name, in an `InputError`.
    """
    today = checked(CurveFile, {"file": str(file), "date": valuation_date}).date
    curve = checked(CurveFile, {"file": str(file), **keys}).load(Path, today)
    warn_of(curve.warnings)
    return curve


def holds_curves(grid: Grid) -> bool:
    return not names_ages(grid) and bool(eiopa.find_rates(grid) or find_bonds(grid) or find_layout(grid))


def _read_contents(source: Source, keys: CurveKeys) -> Grid | Workbook:
    """EIOPA's workbook as a whole, and else the one sheet that is meant."""
    if not source.is_workbook:
        if is_xtbml(source):
            raise InputError("this is a table of the Society of Actuaries, not a curve", "Name it under [tables].")
        return read_grid(source, keys.sheet, keys.encoding, keys.decimal, holds_curves)
    book = Workbook(source, keys.decimal)
    return book if eiopa.is_eiopa(book) else choose_sheet(book, keys.sheet, holds_curves)


def curve_from(contents: Grid | Workbook, keys: CurveKeys, valuation_date: datetime.date | None) -> Curve:
    with np.errstate(over="ignore"):
        if isinstance(contents, Workbook):
            curve = eiopa.curve_from_workbook(contents, keys, valuation_date)
        else:
            curve = _from_sheet(contents, keys, valuation_date)
    curve.warnings += (*date_warnings(curve.date, keys, valuation_date), *_implausible(curve))
    return curve


def _from_sheet(grid: Grid, keys: CurveKeys, valuation_date: datetime.date | None) -> Curve:
    for key in ("volatility_adjustment", "shock"):
        if getattr(keys, key) is not None:
            raise InputError(f"the key {key} needs EIOPA's whole workbook", "Remove it, or use that workbook.")
    if sheet := eiopa.find_rates(grid):
        return eiopa.curve_from_sheet(sheet, sheet.date(), keys, valuation_date)
    curve = _from_cells(grid, keys, valuation_date)
    if keys.ufr is None:
        return curve
    return smith_wilson(
        curve,
        keys.ufr,
        alpha=keys.alpha,
        last_liquid_point=keys.last_liquid_point,
        convergence_point=keys.convergence_point,
    )


def _from_cells(grid: Grid, keys: CurveKeys, valuation_date: datetime.date | None) -> Curve:
    if names_ages(grid):
        raise grid.error("this is a table by age, not a curve", "Name it under [tables] or [portfolio].")
    if keys.quote in (None, "price", "bond") and (bonds := find_bonds(grid, keys.header_row)):
        return curve_from_bonds(grid, bonds, keys, valuation_date)
    if keys.quote == "bond":
        raise grid.error("there is no header with a maturity, a coupon and a price", "Name those three columns.")
    layout = find_layout(grid, keys.header_row)
    if layout is None:
        raise grid.error(
            "no maturities with values were found",
            "Give a column headed 'maturity' beside the values, or a row of tenors such as 6M and 10Y above them.",
        )
    return curve_from_grid(grid, layout, keys, valuation_date)


def _implausible(curve: Curve) -> list[str]:
    """Real rates have reached 41%, so large ones are doubted and not refused."""
    rates = curve.zero_rate(curve.maturities)
    if rates.max() > 0.45 or rates.min() < -0.05:
        worst = np.argmax(np.abs(rates))
        return [
            f"The curve's continuous yield at {curve.maturities[worst]:.4g} years is {rates[worst]:.1%}: "
            "check the keys quote and unit."
        ]
    forwards = curve.forward_rate(curve.maturities[:-1])
    off = np.flatnonzero(np.abs(forwards - rates[:-1]) > 0.2 + np.abs(rates[:-1]))
    return [
        f"The curve's forward rate after {curve.maturities[index]:.4g} years is {forwards[index]:.1%}: "
        "check the values around that maturity."
        for index in off[:1]
    ]
