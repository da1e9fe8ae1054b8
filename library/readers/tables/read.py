"""Reading a table, and its improvement scale, from files."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import model_validator

from ...errors import InputError, located
from ...tables.decrement import Table
from ...tables.improvement import Improvement
from ..curves import eiopa
from ..curves.layout import find_layout
from ..files.grid import Grid
from ..files.keys import checked, warn_of
from ..files.sheets import read_grid
from ..files.source import FileName, Source, open_source
from ..files.workbook import Workbook
from . import sheet as table_sheet
from . import soa_rates
from .keys import RateKeys, ScaleKeys, TableKeys, Year
from .layout import Layout, find_columns
from .rates import build_scale, build_table
from .soa import Document, is_soa_export, is_xtbml, read_soa_export, read_xtbml

Contents = Document | tuple[Grid, Layout]


class TableFile(TableKeys):
    """An entry under `[tables]`. docs/tables.md explains the keys."""

    improvement: ScaleKeys | None = None
    base_year: Year | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, keys: Any) -> Any:
        """A file name stands for `{ file = ... }`, and a scale without a file is in the table's own."""
        keys = {"file": keys} if isinstance(keys, str) else keys
        scale = keys.get("improvement") if isinstance(keys, dict) else None
        if isinstance(scale, str | Path):
            return {**keys, "improvement": {"file": str(scale)}}
        if isinstance(scale, dict):
            shared = {key: keys[key] for key in ("file", "sheet", "header_row", "encoding", "decimal") if key in keys}
            return {**keys, "improvement": {**scale, "file": str(scale["file"])} if "file" in scale else shared | scale}
        return keys

    @model_validator(mode="after")
    def _improvement_is_dated(self) -> TableFile:
        if self.improvement and not (self.base_year or self.year):
            raise ValueError("an improved table needs base_year, the calendar year of its rates")
        if self.base_year and not self.improvement:
            raise ValueError("base_year belongs to improvement. Set improvement too, or remove it")
        if self.improvement and self.by == "duration":
            raise ValueError("a table by duration cannot be improved by age. Remove improvement")
        return self

    def files(self) -> list[str]:
        return list(dict.fromkeys([self.file, *(self.improvement.files() if self.improvement else [])]))

    def load(self, resolve: Callable[[str], Path], valuation_date: datetime.date | None = None) -> Table:
        source = open_source(resolve(self.file))
        with located(file=source.label):
            table = table_from(read_contents(source, self, self.by), self)
        base_year = self.base_year or self.year
        if self.improvement is None or base_year is None:
            return table
        scale, note = _load_scale(resolve(self.improvement.file), self.improvement)
        table = table.improved(scale, base_year)
        table.notes += (note, f"The table is of {base_year}, and is improved from then along each cohort.")
        if scale.years is not None and base_year + 1 < scale.years[0]:
            table.warnings += (
                f"The improvement scale starts in {scale.years[0]}, and its first rates are also used for the years "
                f"since {base_year}.",
            )
        return table


def read_table(file: FileName, **keys: Any) -> Table:
    """Read a table from the SOA's XTbML or CSV, the Human Mortality Database's text, or any CSV file or workbook.

    The keys are those of `[tables]` in a run file: `column`, `kind`, `year`, `improvement`, `base_year` and the others
    of docs/tables.md. One that the file leaves open is asked for by name, in an `InputError`.
    """
    table = checked(TableFile, {"file": str(file), **keys}).load(Path)
    warn_of(table.warnings)
    return table


def read_improvement(file: FileName, **keys: Any) -> Improvement:
    """Read an improvement scale by age, or by age and year, for `Table.improved`."""
    return _load_scale(file, checked(ScaleKeys, {"file": str(file), **keys}))[0]


def _load_scale(file: FileName, keys: ScaleKeys) -> tuple[Improvement, str]:
    source = open_source(file)
    with located(file=source.label):
        return scale_from(read_contents(source, keys), keys)


def holds_tables(grid: Grid, by: str = "age") -> bool:
    try:
        return is_soa_export(grid) or find_columns(grid, by=by) is not None
    except InputError:
        return True


def read_contents(source: Source, keys: RateKeys, by: str = "age") -> Contents:
    if is_xtbml(source):
        return read_xtbml(source, keys.encoding)
    if source.is_workbook and eiopa.is_eiopa(Workbook(source)):
        raise InputError("this is EIOPA's workbook of curves, not a table", "Name it under [curve].")
    grid = read_grid(source, keys.sheet, keys.encoding, keys.decimal, lambda grid: holds_tables(grid, by))
    return grid_contents(grid, keys.header_row, by)


def grid_contents(grid: Grid, header_row: int | None = None, by: str = "age") -> Contents:
    if is_soa_export(grid):
        return read_soa_export(grid)
    if layout := find_columns(grid, header_row, by):
        return grid, layout
    if by == "age" and find_columns(grid, header_row, "duration"):
        cure = 'Head the ages "age". If the table is by policy year, set by = "duration" and read it as NAME(duration).'
    elif find_layout(grid):
        cure = "If it is a curve, name it under [curve]. If not, head the ages 'age', or set header_row."
    else:
        cure = "Give a column headed 'age' beside the rates, or set header_row."
    raise grid.error("no ages with rates were found", cure)


def table_from(contents: Contents, keys: TableKeys) -> Table:
    if isinstance(contents, Document):
        return build_table(soa_rates.table_rates(contents, keys), keys)
    return build_table(table_sheet.table_rates(*contents, keys), keys)


def scale_from(contents: Contents, keys: ScaleKeys) -> tuple[Improvement, str]:
    if isinstance(contents, Document):
        return build_scale(soa_rates.scale_rates(contents, keys), keys)
    return build_scale(table_sheet.scale_rates(*contents, keys), keys)
