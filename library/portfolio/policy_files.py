"""Writes the tables of policies: as CSV, and in a format that knows text from numbers."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .policy_columns import is_money

_WORKBOOK_ROWS = 50_000


def file_names(stem: str, table: pd.DataFrame) -> list[str]:
    return [f"{stem}.csv", f"{stem}.{'xlsx' if len(table) <= _WORKBOOK_ROWS else 'parquet'}"]


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> list[Path]:
    """Each file appears whole or not at all."""
    writers = {".csv": _write_csv, ".xlsx": _write_workbook, ".parquet": _write_parquet}
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for stem, table in tables.items():
        columns = pa.Table.from_pandas(table, preserve_index=False)
        for path in (folder / name for name in file_names(stem, table)):
            with whole_or_nothing(path) as stream:
                writers[path.suffix](columns, stream)
            written.append(path)
    return written


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[BinaryIO]:
    """A file that gets its name only once it has been written."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _is_text(column: pa.ChunkedArray) -> bool:
    return not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type))


def _inert(text: pa.Array) -> pa.Array:
    """CSV cannot mark a cell as text, so what a spreadsheet would run as a formula gets an apostrophe before it."""
    text = pc.cast(text, pa.string())
    plain = pc.match_substring_regex(text, r"^[-+]?[\d.,]*$")
    return pc.if_else(plain, text, pc.replace_substring_regex(text, r"^([-=+@\t\r])", r"'\1"))


def _write_csv(table: pa.Table, stream: BinaryIO) -> None:
    from pyarrow import csv

    names = _inert(pa.array(table.column_names)).to_pylist()
    columns = [_inert(column) if _is_text(column) else column for column in table.columns]
    texts = [pa.array(names), *(column for column in columns if _is_text(column))]
    if not all(pc.all(pc.string_is_ascii(text), min_count=0).as_py() for text in texts):
        stream.write(b"\xef\xbb\xbf")  # Excel needs the mark to read UTF-8
    csv.write_csv(pa.table(columns, names=names), stream)


def _write_parquet(table: pa.Table, stream: BinaryIO) -> None:
    from pyarrow import parquet

    parquet.write_table(table, stream)


def _write_workbook(table: pa.Table, stream: BinaryIO) -> None:
    import xlsxwriter

    memory = io.BytesIO()
    with xlsxwriter.Workbook(memory, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime.datetime(2000, 1, 1)})  # the same figures give the same bytes
        sheet = workbook.add_worksheet("Policies")
        bold, text, money = (
            workbook.add_format(f) for f in ({"bold": 1}, {"num_format": "@"}, {"num_format": "#,##0.00"})
        )
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, table.num_rows, table.num_columns - 1)
        for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
            write = sheet.write_string if _is_text(column) else sheet.write_number
            style = text if _is_text(column) else money if is_money(name) else None
            sheet.set_column(place, place, 70 if name == "cause" else min(max(len(name) + 4, 16), 40))
            sheet.write_string(0, place, name, bold)
            for row, cell in enumerate(column.to_pylist(), 1):
                if cell is not None:
                    write(row, place, cell, style)
    stream.write(memory.getvalue())
