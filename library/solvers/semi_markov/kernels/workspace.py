"""The arrays that the kernels work on, and how the values of a step are brought into them."""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.compiling import in_place, inner
from ....rules.timing import AFTER_THE_DATE, RATE
from ..cutter import CLOSES, OPENS
from ..gauss import Rule
from ..layout import Tables
from ..tabulate import BY_PANEL, NEXT_ITEM, NEXT_NODE, NEXT_PHASE, OFFSET, Block

WHOLE = OPENS | CLOSES

# The rows of `Work.rows`.
LOSS, GROWTH, END_GROWTH, SPEED, PUSHED, START, END, RATE_OF_JUMP = range(8)


class Grid(NamedTuple):
    """The mesh, for one layout."""

    edges: Floats
    is_timed: Bools  # group
    entered: Floats  # cohort
    weight: Floats
    row: Ints
    entry_row: Ints  # panel, state


class Flow(NamedTuple):
    """The moves between phases, as a sparse matrix by rows."""

    leaving: Floats  # phase
    bounds: Ints
    other: Ints
    rate: Floats


class Watch(NamedTuple):
    """The rows that are recorded, in order of `panel * (AFTER_THE_DATE + 1) + the step before which`.

    If there are `replacements`, each then takes the place of its row.
    """

    bounds: Ints
    row: Ints
    recorded: Floats
    replacements: Floats


class Work(NamedTuple):
    now: Floats  # column, point
    basis: Floats  # node of the step, node of the panel
    rows: Floats
    is_instant: Bools  # phase


@inner
def set_basis(rule: Rule, grid: Grid, block: Block, panel: int, step: int, nodes: int, work: Work) -> float:
    """The panel's polynomials at the step's nodes or, for one node, at its start. Returns the step's width."""
    width, span = block.end[step] - block.start[step], grid.edges[panel + 1] - grid.edges[panel]
    if nodes == 1 or block.sides[step] != WHOLE:
        begins = block.start[step] - (grid.edges[panel] - grid.entered[block.cohort[step]])
        for i in range(nodes):
            x = (begins + (width * rule.nodes[i] if nodes > 1 else 0.0)) / span if span > 0 else 0.0
            lagrange(rule, x, work.basis, i)
    return float(width)


@inner
def set_basis_at_entry(rule: Rule, grid: Grid, panel: int, cohort: int, work: Work) -> None:
    """The panel's polynomials at the time when a cohort enters within it."""
    share = (grid.entered[cohort] - grid.edges[panel]) / (grid.edges[panel + 1] - grid.edges[panel])
    lagrange(rule, share, work.basis, 0)


@inner
def lagrange(rule: Rule, x: float, basis: Floats, row: int) -> None:
    product = 1.0
    for j in range(rule.nodes.size):
        basis[row, j] = product * rule.leading[j]
        product *= x - rule.nodes[j]
    product = 1.0
    for j in range(rule.nodes.size - 1, -1, -1):
        basis[row, j] *= product
        product *= x - rule.nodes[j]


@inner
def load(tables: Tables, block: Block, group: int, timing: int, panel: int, step: int, nodes: int, work: Work) -> None:
    """Set `now` to the group's columns of this timing, on the step or on the date when it begins."""
    now, values, places, sides = work.now, block.values, block.places, block.sides[step]
    for entry in range(tables.read_in[group, timing, 0], tables.read_in[group, timing, 1]):
        column = tables.read[entry]
        by_panel, apart = places[column, BY_PANEL] != 0, places[column, NEXT_NODE]
        first = places[column, OFFSET] + places[column, NEXT_ITEM] * (panel - block.first if by_panel else step)
        is_void = by_panel and timing != RATE and sides & OPENS == 0
        for phase in range(work.is_instant.size):
            at = first + phase * places[column, NEXT_PHASE]
            for i in range(nodes):
                value = 0.0 if is_void else values[at + i * apart]
                if by_panel and apart != 0 and sides != WHOLE:
                    value = 0.0
                    for j in range(nodes):
                        value += work.basis[i, j] * values[at + j * apart]
                now[column, phase * nodes + i] = value
    for i in range(nodes if timing == RATE and work.is_instant.size > 1 else 0):
        speed = block.speed[panel - block.first, i]
        if sides != WHOLE:
            speed = 0.0
            for j in range(nodes):
                speed += work.basis[i, j] * block.speed[panel - block.first, j]
        work.rows[SPEED, i] = speed


@inner
def due_on_edge(block: Block, panel: int) -> int:
    """A bit for each timing at which something may happen on the panel's first date."""
    local, due = panel - block.first, 0
    for group in range(len(block.bounds)):
        for step in range(block.bounds[group, local, 0], block.bounds[group, local, 1]):
            due |= block.due[step]
    return due


@inner
def begins_on_date(block: Block, step: int, timing: int, at_edge: bool) -> bool:
    """Whether something of this timing happens as the step begins: on the panel's first date, or else within it."""
    return bool(block.due[step] >> timing & 1) and bool(block.sides[step] & OPENS) == at_edge


@inner
def renewed_steps(grid: Grid, block: Block, group: int, panel: int) -> tuple[int, int]:
    """The range of steps of the cohorts that begin in the panel, or of the group's only one."""
    local = panel - block.first
    return block.bounds[group, local, 1 if grid.is_timed[group] else 0], block.bounds[group, local, 2]


@inner
def record(watch: Watch, panel: int, timing: int, y: Floats) -> None:
    moment = panel * (AFTER_THE_DATE + 1) + timing
    for entry in range(watch.bounds[moment], watch.bounds[moment + 1]):
        copy_row(y, watch.row[entry], watch.recorded, entry)
        if len(watch.replacements):
            copy_row(watch.replacements, entry, y, watch.row[entry])


@inner
def copy_row(source: Floats, row: int, target: Floats, place: int) -> None:
    for slot in range(source.shape[1]):
        for point in range(source.shape[2]):
            target[place, slot, point] = source[row, slot, point]


@inner
def move_row(source: Floats, row: int, target: Floats, place: int) -> None:
    for track in range(source.shape[1]):
        for phase in range(source.shape[2]):
            target[place, track, phase] += source[row, track, phase]
            source[row, track, phase] = 0.0


@in_place
def copy_all(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        copy_row(source, row, target, row)


@in_place
def clear(values: Floats) -> None:
    for row in range(len(values)):
        for track in range(values.shape[1]):
            for point in range(values.shape[2]):
                values[row, track, point] = 0.0
