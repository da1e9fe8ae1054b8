"""The backward equation on a date. With the shares q_jk that leave at one of its steps, and the sums G,

y_j before = (1 - sum over k of q_jk) G_j y_j after + sum over k of q_jk G_jk Y_k.
"""

from __future__ import annotations

from ....numerics.compiling import in_place, inner
from ....rules.timing import AFTER_THE_DATE, ARREARS, CLOSING, NEW_PERIOD, NEW_PERIOD_AGAIN
from ..layout import FIRST_LEG, LAST_LEG, SIZE, TARGET
from .series import LUMP, System, add_sums, set_lump
from .step import staying
from .workspace import (
    Watch,
    begins_on_date,
    copy_row,
    due_on_edge,
    load,
    record,
    set_basis,
)

_JUST_BEFORE = 1e-12  # years


@in_place
def pass_edge(system: System, watch: Watch, panel: int) -> None:
    """The steps of the date on which the panel begins, from the last to the first."""
    _, _, _, grid, block, _, values, _ = system
    local, due = panel - block.first, due_on_edge(block, panel)
    for timing in range(AFTER_THE_DATE, ARREARS - 1, -1):
        if due >> timing & 1:
            for state in range(len(values.held)):
                if grid.entry_row[panel, state] >= 0:
                    copy_row(values.y, grid.entry_row[panel, state], values.held, state)
            for group in range(len(block.bounds)):
                first, last = block.bounds[group, local, 0], block.bounds[group, local, 1]
                pass_dates(system, group, panel, first, last, timing, True)
        record(watch, panel, timing, values.y)


@in_place
def pass_dates(system: System, group: int, panel: int, first: int, last: int, timing: int, at_edge: bool) -> None:
    """One step of a date, for each of these steps that begins on it."""
    tables, _, _, grid, block, _, values, work = system
    members = range(tables.of_group[group, 0], tables.of_group[group, 1])
    for step in range(first, last):
        if not begins_on_date(block, step, timing, at_edge):
            continue
        row = grid.row[block.cohort[step]]
        if timing in (NEW_PERIOD, NEW_PERIOD_AGAIN):
            for member in members:
                state = tables.members[member]
                copy_row(values.y, row + tables.position[block.forget[panel - block.first, state]], values.held, state)
            for member in members:
                copy_row(values.held, tables.members[member], values.y, row + tables.position[tables.members[member]])
            continue
        load(tables, block, group, timing, panel, step, 1, work)
        for member in members:
            if tables.pays[tables.members[member]]:
                _pass_date(system, tables.members[member], panel, step, timing, at_edge)


@inner
def _pass_date(system: System, state: int, panel: int, step: int, timing: int, at_edge: bool) -> None:
    tables, rule, _, grid, block, series, values, work = system
    y, layers, row = values.y, values.series, grid.row[block.cohort[step]] + tables.position[state]
    slots, phases = y.shape[1], y.shape[2]
    # What closes a period counts as in the panel before (`rules.timing.is_counted`).
    time = grid.edges[panel] - (_JUST_BEFORE if at_edge and timing <= CLOSING else 0.0)
    first, last = tables.jumps_from[state, timing, 0], tables.jumps_from[state, timing, 1]
    for phase in range(phases):
        stays = staying(tables, state, timing, phase, work)
        for slot in range(1, slots):
            layers[LUMP, slot, phase] = stays * y[row, slot, phase] if stays != 0.0 else 0.0
    add_sums(system, tables.legs_in[state, timing, 0], tables.legs_in[state, timing, 1], time, phases)
    for slot in range(1, slots):
        for phase in range(phases):
            y[row, slot, phase] = layers[LUMP, slot, phase]
    for jump in range(first, last):
        target = tables.jumps[jump, TARGET]
        is_given = at_edge and grid.entry_row[panel, target] >= 0
        set_basis(rule, grid, block, panel, step, 1, work)
        set_lump(system, jump, values.held[target] if is_given else values.at_entry[panel, target], True, is_given, 1)
        add_sums(system, tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG], time, phases)
        for phase in range(phases):
            share = work.now[tables.jumps[jump, SIZE], phase]
            for slot in range(1, series.degree.size if share != 0.0 else 0):
                y[row, slot, phase] += share * layers[LUMP, slot, phase]
