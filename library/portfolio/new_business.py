"""Policies that are issued after the valuation date. They are valued to that date, apart from those in force."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ..contracts.issue import idle_until_issue
from ..formulas.tree import STAY
from ..numerics.arrays import Floats, Ints
from .bad_rows import Faults, sound_rows
from .book import Book
from .chunks import Chunk, ChunkResult, split
from .valued_book import ValuedBook


@dataclass(frozen=True)
class NewBusiness:
    """`faults` are by position in `book`. `valued` is None if every row has one."""

    book: Book
    faults: Faults
    valued: ValuedBook | None


def by_issue(duration: Floats, faults: Faults) -> tuple[Ints, Ints]:
    """The positions of the sound rows that are in force, and of those that are yet to be issued."""
    sound = sound_rows(faults, duration.size)
    is_new = duration[sound] < 0
    return sound[~is_new], sound[is_new]


def set_apart(book: Book) -> Book:
    """The book without its sound rows that are yet to be issued, which become its `new_business`."""
    in_force, new = by_issue(book.rows.columns["duration"], book.faults)
    if not new.size:
        return book
    others = np.delete(np.arange(len(book)), new)
    rest = book.take(others) if in_force.size else _with_stand_in(book.take(np.append(others, new[0])))
    return replace(rest, new_business=replace(book.take(new), variance=False))


def _with_stand_in(book: Book) -> Book:
    """Makes its last row a policy of no lives that is issued today, since a valuation needs a row to work on."""
    columns = book.rows.columns
    age, duration, count = columns["age"].copy(), columns["duration"].copy(), book.rows.count.copy()
    age[-1], duration[-1], count[-1] = age[-1] - duration[-1], 0.0, 0.0
    rows = replace(book.rows.with_column("age", age).with_column("duration", duration), count=count)
    if STAY in columns:
        rows = rows.with_column(STAY, np.append(columns[STAY][:-1], 0.0))
    ids = None if book.ids is None else pa.concat_arrays([book.ids[:-1], pa.array([""], book.ids.type)])
    return replace(book, rows=rows, ids=ids, has_stand_in=True)


def value_new_business(
    in_force: ValuedBook, value: Callable[[list[Chunk]], Sequence[ChunkResult]]
) -> NewBusiness | None:
    """The new business of a book, if it has any, on the same terms as its policies in force.

    Args:
        in_force: Those policies.
        value: Gives the results of chunks, in their order.
    """
    if (book := in_force.book.new_business) is None:
        return None
    chunks = split(book, idle_until_issue(in_force.case), pricing=in_force.pricing, tolerance=in_force.tolerance)
    parts = value(chunks)
    faults = {
        int(chunk.index[row]): [fault]
        for chunk, part in zip(chunks, parts, strict=True)
        for row, fault in part.faults.items()
    }
    if book.sets_aside and len(faults) == len(book):
        return NewBusiness(book, faults, None)
    return NewBusiness(book, faults, ValuedBook(book, chunks, parts, in_force.sampling))
