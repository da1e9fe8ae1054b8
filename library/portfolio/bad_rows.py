"""Rows that cannot be valued. A row may have several faults."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Ints
from ..rules.faults import Fault, FaultKind

Faults = dict[int, list[Fault]]  # by position among the rows read

_SHOWN_OF_A_KIND = 15
_NAMED = 5
_TABLE_CURE = (
    'If a table ends too soon, give it tail = "close", or shorten the horizon. '
    "If it starts too late, check the ages, or use a table that has them."
)
_NEW_BUSINESS_CURE = "To value policies that are not yet issued, apart from the others, set new_business = true."


def add_faults(faults: Faults, wrong: Bools, cause: Callable[[int], Fault]) -> None:
    for row in np.flatnonzero(wrong).tolist():
        causes = faults.setdefault(row, [])
        if (fault := cause(row)) not in causes:
            causes.append(fault)


def kind_of(causes: list[Fault]) -> FaultKind:
    """A row is counted once, under its first cause."""
    return causes[0].kind


def sound_rows(faults: Mapping[int, object], size: int) -> Ints:
    return np.delete(np.arange(size), list(faults))


def refusal(faults: Faults, rows: Ints, label: Callable[[int], str], file: str, read: int) -> InputError:
    """The error that lists the bad rows, of the number `read`. `label` gives a row's id, if it has one."""
    seen: Counter[FaultKind] = Counter()
    lines = []
    for row, causes in sorted(faults.items()):
        seen[kind := kind_of(causes)] += 1
        if seen[kind] <= _SHOWN_OF_A_KIND:
            name = f" (id {label(row)[:40]})" if label(row) else ""
            lines.append(f"  row {rows[row]}{name}: {'; '.join(map(str, causes))}")
    lines += [f"  and {n - _SHOWN_OF_A_KIND:,} more with: {kind}" for kind, n in seen.items() if n > _SHOWN_OF_A_KIND]
    cures = [_TABLE_CURE] if FaultKind.OUTSIDE_TABLE in seen else []
    if seen.keys() - {FaultKind.OUTSIDE_TABLE}:
        aside = 'or set bad_rows = "set aside" to value the others and list these in a file'
        which = "the other bad rows" if cures else "them"
        cures.append(f"Correct {which}, {aside if len(faults) < read else 'and check `columns`'}.")
    cures += [_NEW_BUSINESS_CURE] if FaultKind.NOT_YET_ISSUED in seen else []
    problem = f"{len(faults):,} of {read:,} rows cannot be valued:\n" + "\n".join(lines)
    return InputError(problem, "\n" + " ".join(cures), file=file)


def some_rows(index: Ints, rows: Ints, label: Callable[[int], str]) -> str:
    """How many rows these are, and the first of them: "2 rows (id A, id B)"."""
    names = [f"id {label(row)[:40]}" if label(row) else f"row {rows[row]}" for row in index[:_NAMED].tolist()]
    more = f" and {index.size - _NAMED:,} more" if index.size > _NAMED else ""
    return f"{index.size:,} row{'' if index.size == 1 else 's'} ({', '.join(names)}{more})"
