"""Kolmogorov's forward equation along each cohort, and the expected payments. It is the transpose of `backward`.

A *track* holds the lives times a power of the discount factor, and times some of the factors of the jumps so far:

    dm_j/dt = -(power r + sum over k of mu_jk) m_j + the moves between phases.

Those who enter a state within a panel are shared out between its nodes, as Lagrange's polynomials share out 1.
"""

from __future__ import annotations

from ....numerics.compiling import in_place, inner, kernel
from ....rules.timing import AT, AT_JUMP, RATE
from ..cutter import OPENS
from ..layout import CHANCE, FACTOR, FIRST_LEG, LAST_LEG, MEAN, NUMBER, PRODUCT, TARGET
from .forward_dates import pass_dates, pass_edge
from .masses import System, share_out
from .step import MOST_ROUNDS, carry, has_settled, scaled, set_growth, set_loss, set_rate
from .workspace import (
    END,
    LOSS,
    RATE_OF_JUMP,
    START,
    WHOLE,
    Watch,
    clear,
    copy_all,
    copy_row,
    load,
    renewed_steps,
    set_basis,
    set_basis_at_entry,
)


@kernel
def forward(system: System, watch: Watch) -> bool:
    """Carry `m` through the block. Returns whether the entries settled in every panel."""
    block, masses, is_settled = system.block, system.masses, True
    for local in range(block.bounds.shape[1]):
        panel, rounds, is_done = block.first + local, 0, False
        clear(masses.entering)
        pass_edge(system, watch, panel)
        for group in range(len(block.bounds)):
            if system.grid.is_timed[group]:
                _sweep(system, group, panel, block.bounds[group, local, 0], block.bounds[group, local, 1])
        copy_all(masses.entering, masses.from_older)
        copy_all(masses.entering, masses.last_round)
        copy_all(masses.paid[panel], masses.paid_by_older)
        while not is_done and system.grid.edges[panel + 1] > system.grid.edges[panel]:
            copy_all(masses.from_older, masses.entering)
            copy_all(masses.paid_by_older, masses.paid[panel])
            for group in range(len(block.bounds)):
                _renew(system, group, panel, rounds == 0)
            rounds += 1
            is_done = has_settled(system.rule, masses.entering, masses.last_round)
            if rounds == MOST_ROUNDS:
                is_done, is_settled = True, False
    return is_settled


@in_place
def _renew(system: System, group: int, panel: int, is_first: bool) -> None:
    """Carry the cohorts that begin in the panel, or the group's only one, with the entries of the last round."""
    tables, rule, _, grid, block, _, masses, work = system
    nodes, m = rule.nodes.size, masses.m
    first, last = renewed_steps(grid, block, group, panel)
    for cohort in range(block.cohort[first], block.cohort[last - 1] + 1):
        set_basis_at_entry(rule, grid, panel, cohort, work)
        for member in range(tables.of_group[group, 0], tables.of_group[group, 1]):
            state = tables.members[member]
            row = grid.row[cohort] + tables.position[state]
            if grid.is_timed[group]:
                for track in range(m.shape[1]):
                    for phase in range(m.shape[2]):
                        total = 0.0
                        for j in range(nodes):
                            total += (
                                work.basis[0, j] * masses.last_round[state, track, phase * nodes + j] / rule.weights[j]
                            )
                        m[row, track, phase] = grid.weight[cohort] * total
            elif is_first:
                copy_row(m, row, masses.saved, state)
            else:
                copy_row(masses.saved, state, m, row)
    _sweep(system, group, panel, first, last)


@in_place
def _sweep(system: System, group: int, panel: int, first: int, last: int) -> None:
    """Take these steps, each with what happens as it begins within the panel."""
    tables, rule, _, grid, block, _, _, work = system
    for step in range(first, last):
        if block.due[step] and not block.sides[step] & OPENS:
            for timing in range(AT, AT_JUMP + 1):
                pass_dates(system, group, panel, step, step + 1, timing, False)
        width = set_basis(rule, grid, block, panel, step, rule.nodes.size, work)
        if width > 0:
            load(tables, block, group, RATE, panel, step, rule.nodes.size, work)
            for member in range(tables.of_group[group, 0], tables.of_group[group, 1]):
                if _take_step(system, tables.members[member], step, width, not grid.is_timed[group]):
                    _pay_and_leave(system, tables.members[member], panel, block.sides[step] == WHOLE)


@inner
def _take_step(system: System, state: int, step: int, width: float, is_entered: bool) -> bool:
    """Carry the row, and set `exposed`. Returns whether anybody is in it."""
    tables, rule, flow, grid, block, tracks, masses, work = system
    m, nodes, row = masses.m, rule.nodes.size, grid.row[block.cohort[step]] + tables.position[state]
    is_anybody = False
    for track in range(m.shape[1]):
        for phase in range(m.shape[2]):
            is_anybody |= m[row, track, phase] != 0.0
            for i in range(nodes):
                entering = masses.last_round[state, track, phase * nodes + i] if is_entered else 0.0
                masses.source[track, phase * nodes + i] = entering / (width * rule.weights[i]) if is_entered else 0.0
                is_anybody |= entering != 0.0
    if not is_anybody:
        return False
    set_loss(tables, state, nodes, width, work)
    for track in range(m.shape[1]):
        if track == 0 or tracks.power[track] != tracks.power[track - 1]:
            set_growth(rule, flow, tables.force[state], tracks.power[track], width, work)
        for phase in range(m.shape[2]):
            work.rows[START, phase] = m[row, track, phase]
        carry(rule, flow, width, masses.source, masses.exposed, track, work)
        for phase in range(m.shape[2]):
            for i in range(nodes):
                point = phase * nodes + i
                masses.exposed[track, point] *= width * rule.weights[i]
                if work.is_instant[phase]:
                    masses.exposed[track, point] += m[row, track, phase] * rule.at_start[i] / work.rows[LOSS, point]
            m[row, track, phase] = work.rows[END, phase]
    return True


@inner
def _pay_and_leave(system: System, state: int, panel: int, is_whole: bool) -> None:
    tables, rule, _, _, _, tracks, masses, work = system
    nodes, now, paid = rule.nodes.size, work.now, masses.paid[panel]
    for leg in range(tables.legs_in[state, RATE, 0], tables.legs_in[state, RATE, 1]):
        for track in range(tracks.power.size):
            for phase in range(work.is_instant.size):
                for i in range(0 if work.is_instant[phase] else nodes):
                    amount = masses.exposed[track, phase * nodes + i] * now[tables.legs[leg, MEAN], phase * nodes + i]
                    share_out(amount, work, i, is_whole, paid, tables.legs[leg, PRODUCT], track, 0)
    for jump in range(tables.jumps_from[state, RATE, 0], tables.jumps_from[state, RATE, 1]):
        target = tables.jumps[jump, TARGET]
        for track in range(tracks.power.size if set_rate(tables, jump, state, nodes, work) else 0):
            power = tracks.factor_power[tables.jumps[jump, NUMBER], track]
            for phase in range(work.is_instant.size):
                for i in range(nodes):
                    point = phase * nodes + i
                    if work.rows[RATE_OF_JUMP, point] == 0.0:
                        continue
                    lives = masses.exposed[track, point] * work.rows[RATE_OF_JUMP, point]
                    for leg in range(tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG]):
                        amount = lives * now[tables.legs[leg, MEAN], point] * now[tables.legs[leg, CHANCE], point]
                        share_out(amount, work, i, is_whole, paid, tables.legs[leg, PRODUCT], track, 0)
                    if target != state:
                        lives = scaled(lives, now[tables.jumps[jump, FACTOR], point], power)
                        share_out(lives, work, i, is_whole, masses.entering, target, track, phase * nodes)
