"""Kolmogorov's forward equation along each cohort, and the expected payments. It is the transpose of `backward`.

A *track* holds the lives times a power of the discount factor, and times some of the factors of the jumps so far:

    dm_j/dt = -(power r + sum over k of mu_jk) m_j + the moves between phases.

Those who enter a state within a panel are shared out between its nodes, as Lagrange's polynomials share out 1.
"""

from __future__ import annotations

from typing import NamedTuple

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import in_place, inner, kernel
from ...rules.timing import AFTER_THE_DATE, ARREARS, AT, AT_JUMP, NEW_PERIOD, NEW_PERIOD_AGAIN, RATE
from .cutter import OPENS
from .gauss import Rule
from .layout import CHANCE, FACTOR, FIRST_LEG, LAST_LEG, MEAN, NUMBER, PRODUCT, SIZE, TARGET, Tables
from .step import (
    END,
    LOSS,
    MOST_ROUNDS,
    RATE_OF_JUMP,
    START,
    WHOLE,
    Flow,
    Grid,
    Watch,
    Work,
    carry,
    copy_row,
    has_settled,
    lagrange,
    load,
    record,
    scaled,
    set_basis,
    set_growth,
    set_loss,
    set_rate,
    staying,
)
from .tabulate import Block


class Tracks(NamedTuple):
    power: Ints  # track: of the discount factor
    factor_power: Ints  # jump, track


class Masses(NamedTuple):
    m: Floats  # row, track, phase
    paid: Floats  # panel, product, track, node: within the panel, shared out as the entries are
    paid_on_dates: Floats  # panel, timing, product, track
    entering: Floats  # state, track, point
    last_round: Floats  # as `entering`
    from_older: Floats  # as `entering`
    paid_by_older: Floats  # as one panel of `paid`
    saved: Floats  # state, track, phase
    held: Floats  # as `saved`
    source: Floats  # track, point
    exposed: Floats  # track, point: the lives times the years for which each point stands


class System(NamedTuple):
    tables: Tables
    rule: Rule
    flow: Flow
    grid: Grid
    block: Block
    tracks: Tracks
    masses: Masses
    work: Work


@kernel
def forward(system: System, watch: Watch) -> bool:
    """Carry `m` through the block. Returns whether the entries settled in every panel."""
    block, masses, is_settled = system.block, system.masses, True
    for local in range(block.bounds.shape[1]):
        panel, rounds, is_done = block.first + local, 0, False
        _clear(masses.entering)
        _pass_edge(system, watch, panel)
        for group in range(len(block.bounds)):
            if system.grid.is_timed[group]:
                _sweep(system, group, panel, block.bounds[group, local, 0], block.bounds[group, local, 1])
        _copy(masses.entering, masses.from_older)
        _copy(masses.entering, masses.last_round)
        _copy(masses.paid[panel], masses.paid_by_older)
        while not is_done and system.grid.edges[panel + 1] > system.grid.edges[panel]:
            _copy(masses.from_older, masses.entering)
            _copy(masses.paid_by_older, masses.paid[panel])
            for group in range(len(block.bounds)):
                _renew(system, group, panel, rounds == 0)
            rounds += 1
            is_done = has_settled(system.rule, masses.entering, masses.last_round)
            if rounds == MOST_ROUNDS:
                is_done, is_settled = True, False
    return is_settled


@in_place
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        copy_row(source, row, target, row)


@in_place
def _clear(values: Floats) -> None:
    for row in range(len(values)):
        for track in range(values.shape[1]):
            for point in range(values.shape[2]):
                values[row, track, point] = 0.0


@in_place
def _renew(system: System, group: int, panel: int, is_first: bool) -> None:
    """Carry the cohorts that begin in the panel, or the group's only one, with the entries of the last round."""
    tables, rule, _, grid, block, _, masses, work = system
    local, nodes, m = panel - block.first, rule.nodes.size, masses.m
    first, last = block.bounds[group, local, 1 if grid.is_timed[group] else 0], block.bounds[group, local, 2]
    for cohort in range(block.cohort[first], block.cohort[last - 1] + 1):
        x = (grid.entered[cohort] - grid.edges[panel]) / (grid.edges[panel + 1] - grid.edges[panel])
        lagrange(rule, x, work.basis, 0)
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
                _pass_dates(system, group, panel, step, step + 1, timing, False)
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
                    _share_out(amount, work, i, is_whole, paid, tables.legs[leg, PRODUCT], track, 0)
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
                        _share_out(amount, work, i, is_whole, paid, tables.legs[leg, PRODUCT], track, 0)
                    if target != state:
                        lives = scaled(lives, now[tables.jumps[jump, FACTOR], point], power)
                        _share_out(lives, work, i, is_whole, masses.entering, target, track, phase * nodes)


@inner
def _share_out(value: float, work: Work, i: int, is_whole: bool, sums: Floats, row: int, track: int, at: int) -> None:
    """Add what happens at node `i` of a step to the panel's nodes, which begin at the place `at`."""
    if is_whole:
        sums[row, track, at + i] += value
    else:
        for j in range(work.basis.shape[1]):
            sums[row, track, at + j] += value * work.basis[i, j]


@in_place
def _pass_edge(system: System, watch: Watch, panel: int) -> None:
    """The steps of the date on which the panel begins."""
    _, _, _, grid, block, _, masses, _ = system
    local, due = panel - block.first, 0
    for group in range(len(block.bounds)):
        for step in range(block.bounds[group, local, 0], block.bounds[group, local, 1]):
            due |= block.due[step]
    for timing in range(ARREARS, AFTER_THE_DATE + 1):
        record(watch, panel * (AFTER_THE_DATE + 1) + timing, masses.m)
        if due >> timing & 1:
            _clear(masses.held)
            for group in range(len(block.bounds)):
                first, last = block.bounds[group, local, 0], block.bounds[group, local, 1]
                _pass_dates(system, group, panel, first, last, timing, True)
            for state in range(len(masses.held)):
                if grid.entry_row[panel, state] >= 0:
                    _move(masses.held, state, masses.m, grid.entry_row[panel, state])


@inner
def _move(source: Floats, row: int, target: Floats, place: int) -> None:
    for track in range(source.shape[1]):
        for phase in range(source.shape[2]):
            target[place, track, phase] += source[row, track, phase]
            source[row, track, phase] = 0.0


@in_place
def _pass_dates(system: System, group: int, panel: int, first: int, last: int, timing: int, at_edge: bool) -> None:
    """One step of a date, for each of these steps that begins on it. Those who enter on an edge wait in `held`."""
    tables, rule, _, grid, block, _, masses, work = system
    members = range(tables.of_group[group, 0], tables.of_group[group, 1])
    for step in range(first, last):
        if not block.due[step] >> timing & 1 or (block.sides[step] & OPENS != 0) != at_edge:
            continue
        row = grid.row[block.cohort[step]]
        if timing in (NEW_PERIOD, NEW_PERIOD_AGAIN):
            for member in members:
                state = tables.members[member]
                _move(masses.m, row + tables.position[state], masses.held, block.forget[panel - block.first, state])
            for member in members:
                _move(masses.held, tables.members[member], masses.m, row + tables.position[tables.members[member]])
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
    first, last = tables.jumps_from[state, timing, 0], tables.jumps_from[state, timing, 1]
    for jump in range(first - 1, last):  # the first round is for the sums in the state
        paying, legs = lives, (tables.legs_in[state, timing, 0], tables.legs_in[state, timing, 1])
        if jump >= first:
            if work.now[tables.jumps[jump, SIZE], phase] == 0.0:
                continue
            paying = lives * work.now[tables.jumps[jump, SIZE], phase]
            legs, target = (tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG]), tables.jumps[jump, TARGET]
            power = tracks.factor_power[tables.jumps[jump, NUMBER], track]
            moving = scaled(paying, work.now[tables.jumps[jump, FACTOR], phase], power)
            if at_edge and grid.entry_row[panel, target] >= 0:
                masses.held[target, track, phase] += moving
            else:
                _share_out(moving, work, 0, False, masses.entering, target, track, phase * rule.nodes.size)
        for leg in range(legs[0], legs[1]):
            amount = paying * work.now[tables.legs[leg, MEAN], phase] * work.now[tables.legs[leg, CHANCE], phase]
            if at_edge:
                masses.paid_on_dates[panel, timing, tables.legs[leg, PRODUCT], track] += amount
            else:
                _share_out(amount, work, 0, False, masses.paid[panel], tables.legs[leg, PRODUCT], track, 0)
