"""The forward equation on a date. With the shares q_jk that leave at one of its steps,

    m_j after = (1 - sum over k of q_jk) m_j before,

and q_jk m_j, times the jump's factor, enter the state k.
"""

from __future__ import annotations

from ....numerics.compiling import in_place, inner
from ....rules.timing import AFTER_THE_DATE, ARREARS, NEW_PERIOD, NEW_PERIOD_AGAIN
from ..layout import CHANCE, FACTOR, FIRST_LEG, LAST_LEG, MEAN, NUMBER, PRODUCT, SIZE, TARGET
from .masses import System, share_out
from .step import scaled, staying
from .workspace import (
    Watch,
    begins_on_date,
    clear,
    due_on_edge,
    load,
    move_row,
    record,
    set_basis,
)


@in_place
def pass_edge(system: System, watch: Watch, panel: int) -> None:
    """The steps of the date on which the panel begins."""
    _, _, _, grid, block, _, masses, _ = system
    local, due = panel - block.first, due_on_edge(block, panel)
    for timing in range(ARREARS, AFTER_THE_DATE + 1):
        record(watch, panel, timing, masses.m)
        if due >> timing & 1:
            clear(masses.held)
            for group in range(len(block.bounds)):
                first, last = block.bounds[group, local, 0], block.bounds[group, local, 1]
                pass_dates(system, group, panel, first, last, timing, True)
            for state in range(len(masses.held)):
                if grid.entry_row[panel, state] >= 0:
                    move_row(masses.held, state, masses.m, grid.entry_row[panel, state])


@in_place
def pass_dates(system: System, group: int, panel: int, first: int, last: int, timing: int, at_edge: bool) -> None:
    """One step of a date, for each of these steps that begins on it. Those who enter on an edge wait in `held`."""
    tables, rule, _, grid, block, _, masses, work = system
    members = range(tables.of_group[group, 0], tables.of_group[group, 1])
    for step in range(first, last):
        if not begins_on_date(block, step, timing, at_edge):
            continue
        row = grid.row[block.cohort[step]]
        if timing in (NEW_PERIOD, NEW_PERIOD_AGAIN):
            for member in members:
                state = tables.members[member]
                move_row(masses.m, row + tables.position[state], masses.held, block.forget[panel - block.first, state])
            for member in members:
                move_row(masses.held, tables.members[member], masses.m, row + tables.position[tables.members[member]])
            continue
        load(tables, block, group, timing, panel, step, 1, work)
        if not at_edge or tables.jumps_from[group, timing, 0] < tables.jumps_from[group, timing, 1]:
            set_basis(rule, grid, block, panel, step, 1, work)
        for member in members:
            state = tables.members[member]
            for track in range(masses.m.shape[1]):
                for phase in range(masses.m.shape[2]):
                    if masses.m[row + tables.position[state], track, phase] != 0.0:
                        _pass_date(system, state, row + tables.position[state], track, phase, panel, timing, at_edge)


@inner
def _pass_date(
    system: System, state: int, row: int, track: int, phase: int, panel: int, timing: int, at_edge: bool
) -> None:
    tables, rule, _, grid, _, tracks, masses, work = system
    stays = staying(tables, state, timing, phase, work)
    lives = masses.m[row, track, phase] + 0.0 * stays  # nan if more than all leave
    masses.m[row, track, phase] = lives * stays if stays != 0.0 else 0.0
    first, last = tables.legs_in[state, timing, 0], tables.legs_in[state, timing, 1]
    _pay(system, first, last, lives, (track, phase, panel, timing), at_edge)
    for jump in range(tables.jumps_from[state, timing, 0], tables.jumps_from[state, timing, 1]):
        share, target = work.now[tables.jumps[jump, SIZE], phase], tables.jumps[jump, TARGET]
        if share == 0.0:
            continue
        first, last = tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG]
        _pay(system, first, last, lives * share, (track, phase, panel, timing), at_edge)
        power = tracks.factor_power[tables.jumps[jump, NUMBER], track]
        moving = scaled(lives * share, work.now[tables.jumps[jump, FACTOR], phase], power)
        if at_edge and grid.entry_row[panel, target] >= 0:
            masses.held[target, track, phase] += moving
        else:
            share_out(moving, work, 0, False, masses.entering, target, track, phase * rule.nodes.size)


@inner
def _pay(system: System, first: int, last: int, lives: float, place: tuple[int, int, int, int], at_edge: bool) -> None:
    """Pay these legs to the `lives`."""
    tables, masses, work = system.tables, system.masses, system.work
    track, phase, panel, timing = place
    for leg in range(first, last):
        amount = lives * work.now[tables.legs[leg, MEAN], phase] * work.now[tables.legs[leg, CHANCE], phase]
        if at_edge:
            masses.paid_on_dates[panel, timing, tables.legs[leg, PRODUCT], track] += amount
        else:
            share_out(amount, work, 0, False, masses.paid[panel], tables.legs[leg, PRODUCT], track, 0)
