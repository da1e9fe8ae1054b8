"""What a sheet says outside its header and title. It settles nothing, but can cast doubt on what was assumed."""

from __future__ import annotations

from .grid import Grid
from .numbers import looks_numeric

_ROWS_AT_EACH_END = 200
_COLUMNS = 200


def remarks_under(grid: Grid, header_row: int | None) -> list[str]:
    """The sheet's name, the words in the first row of data, and the rows without numbers, such as footnotes."""
    lines = grid.cells[0 if header_row is None else header_row + 1 :]
    ends = lines[1:_ROWS_AT_EACH_END] + lines[_ROWS_AT_EACH_END:][-_ROWS_AT_EACH_END:]
    asides = [line for line in ends if not any(map(looks_numeric, line))]
    texts = [grid.sheet, *(text for line in lines[:1] + asides for text in line[:_COLUMNS])]
    return [text for text in dict.fromkeys(texts) if text and not looks_numeric(text)]
