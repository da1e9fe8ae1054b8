"""The cells into which each row's time is cut, and a process's formulas as tables on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from ...formulas.evaluate import Reserve, Scope
from ...formulas.tree import Formula, ReserveOf
from ...model.jump_process import DatedEdge, Edge, JumpProcess, Leg
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.dates import Recurrence, dates_of, read_on
from ...rules.timing import AT_JUMP, BETWEEN_DATES, EVENT, NEW_PERIOD, NEW_PERIOD_AGAIN, RATE, is_due

GONE = -1  # the target of lives to whom no payment can follow
PAID = -2  # that of a payment

# The axes are timing, cell, lane. For RATE a reserve is that in the middle of the cell, and else just after that step.
ReserveTables = Mapping[ReserveOf, Floats]


class Cells:
    """`times` has the axes cell, lane. A lane's cell number `counts - 1` is its horizon, and so are those after it."""

    def __init__(self, recurrences: Iterable[Recurrence], scope: Scope, horizon: Floats, cuts: Floats) -> None:
        self.horizon = horizon
        dates = {recurrence: dates_of(recurrence, scope, horizon) for recurrence in recurrences}
        self.times, self.counts, due = _merged([*dates.values(), cuts], horizon)
        self.due: dict[Recurrence, Bools] = dict(zip(dates, due, strict=False))
        self.middles = (self.times + np.vstack([self.times[1:], horizon])) / 2

    def starts(self, lane: int) -> Floats:
        return np.ascontiguousarray(self.times[: self.counts[lane], lane])

    def of_lane(self, tables: Sequence[Floats], phases: int, lane: int) -> Floats:
        """The axes are phase, cell, table."""
        found = np.empty((phases, self.counts[lane], len(tables)))
        for number, table in enumerate(tables):
            found[..., number] = table[:, : self.counts[lane], lane]
        return found


@dataclass(frozen=True)
class Link:
    """`table` has the axes phase, cell, lane: a rate between dates, and a share or an amount on one."""

    source: int
    target: int
    timing: int
    table: Floats


def packed(links: Iterable[Link], states: Sequence[int]) -> tuple[Ints, list[Floats]]:
    """For the kernels, which follow only these `states`: each link's source, target and timing; and its table."""
    numbers = {state: number for number, state in enumerate(states)} | {PAID: len(states)}
    kept = [link for link in links if link.source in numbers]
    rows = [(numbers[link.source], numbers.get(link.target, GONE), link.timing) for link in kept]
    return np.array(rows, dtype=np.int64).reshape(-1, 3), [link.table for link in kept]


def alike_products(process: JumpProcess, products: Iterable[int]) -> list[set[int]]:
    """In sets that the same factors multiply."""
    found: dict[tuple[bool, ...], set[int]] = {}
    for product in products:
        found.setdefault(tuple(product in jump.scaled for jump in process.jumps), set()).add(product)
    return list(found.values())


def with_reserves(scope: Scope, reserves: ReserveTables, timing: int) -> Scope:
    def fixed(table: Floats) -> Reserve:
        return lambda t, beside, phase: table[timing]

    return replace(scope, reserves={call: fixed(table) for call, table in reserves.items()})


class Tables:
    """Gives the links of some `products` that the same factors multiply.

    A life counts as the product of its factors. So a jump with the factor f brings f times those who leave, and the
    rest of them, which may be negative, are gone.
    """

    def __init__(self, process: JumpProcess, scope: Scope, cells: Cells, reserves: ReserveTables) -> None:
        self._process, self._cells, self._reserves = process, cells, reserves
        self._scopes = [replace(scope, phase=phase) for phase in range(scope.chain.phases if scope.chain else 1)]
        self._middles = [with_reserves(own, reserves, RATE).at(cells.middles) for own in self._scopes]

    def between_dates(self, products: Set[int]) -> Iterator[Link]:
        edges = self._process.edges
        intensities = [self.in_middles(edge.intensity).clip(0.0) for edge in edges]
        for edge, intensity in zip(edges, intensities, strict=True):
            if edge.source != edge.target:
                factor = self.in_middles(edge.factor) if edge.scaled & products else None
                yield from _moves(edge, RATE, intensity, factor)
        for leg in self._process.legs:
            if leg.timing in BETWEEN_DATES and leg.product in products:
                amount = self.in_middles(_expected(leg))
                yield Link(leg.state, PAID, RATE, amount * intensities[leg.edge] if leg.timing == EVENT else amount)

    def on_dates(self, products: Set[int]) -> list[Link]:
        """In the order in which they happen."""
        edges, links = self._process.dated_edges, list[Link]()
        shares = [self._on_dates(edge.share, edge) for edge in edges]
        for edge, share in zip(edges, shares, strict=True):
            factor = self._on_dates(edge.factor, edge) if edge.scaled & products else None
            links += _moves(edge, edge.timing, share, factor)
        for leg in self._process.legs:
            if leg.recurrence and leg.product in products:
                amount = self._on_dates(_expected(leg), leg)
                paid = amount * shares[leg.dated_edge] if leg.dated_edge >= 0 else amount
                links.append(Link(leg.state, PAID, leg.timing, paid))
        timings = [NEW_PERIOD, NEW_PERIOD_AGAIN] if any(edge.timing == AT_JUMP for edge in edges) else [NEW_PERIOD]
        for frequency, becomes in self._process.forget.items():
            everyone = self._cells.due[frequency][None].astype(float)
            links += [Link(old, new, at, everyone) for at in timings for old, new in enumerate(becomes) if old != new]
        return sorted(links, key=lambda link: link.timing)

    def in_middles(self, formula: Formula) -> Floats:
        return self._table(formula, lambda phase: self._middles[phase](formula))

    def _on_dates(self, formula: Formula, step: Leg | DatedEdge) -> Floats:
        """0 where the step is not due."""
        assert step.recurrence
        times = self._cells.times

        def read(phase: int) -> Floats:
            scope = with_reserves(self._scopes[phase], self._reserves, step.timing)
            return read_on(times, step.timing, step.at, scope)(formula)

        due = self._cells.due[step.recurrence] & is_due(step.timing, times, 0.0, self._cells.horizon)
        return np.asarray(self._table(formula, read) * due)

    def _table(self, formula: Formula, read: Callable[[int], Floats]) -> Floats:
        """These rows have been valued, so a formula lacks a value only where no life meets it."""
        phases = range(len(self._scopes) if "r" in formula.names else 1)
        table = np.stack([np.broadcast_to(read(phase), self._cells.times.shape) for phase in phases])
        return np.where(np.isfinite(table), table, 0.0)


def _moves(edge: Edge | DatedEdge, timing: int, size: Floats, factor: Floats | None) -> list[Link]:
    if factor is None:
        return [Link(edge.source, edge.target, timing, size)]
    return [Link(edge.source, edge.target, timing, size * factor), Link(edge.source, GONE, timing, size * (1 - factor))]


def _expected(leg: Leg) -> Formula:
    return Formula("*", leg.mean, leg.chance)


def _merged(lists: list[Floats], horizon: Floats) -> tuple[Floats, Ints, Bools]:
    """The distinct times of each lane, how many those are, and which of them each list has."""
    times = np.vstack(lists)
    source = np.where(np.isnan(times), -1, np.repeat(np.arange(len(lists)), [len(each) for each in lists])[:, None])
    times = np.where(np.isnan(times), horizon, times)
    order = np.argsort(times, axis=0, kind="stable")
    times, source = (np.take_along_axis(each, order, axis=0) for each in (times, source))
    cell = np.cumsum(np.diff(times, axis=0, prepend=0.0) > SAME_TIME, axis=0)
    lanes = np.arange(horizon.size)
    merged = np.tile(horizon, (cell.max() + 1, 1))
    merged[cell, lanes] = times
    has = np.zeros((len(lists) + 1, *merged.shape), dtype=bool)
    has[source, cell, lanes] = True
    return merged, cell[-1] + 1, has[:-1]
