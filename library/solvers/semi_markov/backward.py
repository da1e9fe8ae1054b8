"""The moments' equation along each cohort, as a generating series: slot m holds E[U^m] / m!.

With y_j(t; s) the series of a life that entered j at s, Y_k(t) = y_k(t; t) that at entry, and G_jk that of the sum on
a jump,

    -dy_j/dt = -|m| r y_j + (theta . b_j) y_j + sum over k of mu_jk (G_jk Y_k - y_j) + the moves between phases.

On each panel Y is the least-squares polynomial through the cohorts that begin in it. They read Y themselves, so they
are carried through that panel again and again, until it settles. Older cohorts then follow once.
"""

from __future__ import annotations

from typing import NamedTuple

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import in_place, inner, kernel
from ...rules.amounts import moment_growth as plain_moment_growth
from ...rules.timing import AFTER_THE_DATE, ARREARS, AT, AT_JUMP, CLOSING, NEW_PERIOD, NEW_PERIOD_AGAIN, RATE
from .cutter import OPENS
from .gauss import Rule
from .layout import CHANCE, FACTOR, FAMILY, FIRST_LEG, LAST_LEG, MEAN, NUMBER, SHAPE, SIZE, TARGET, Tables
from .step import (
    END,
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

moment_growth = inner(plain_moment_growth)

_JUST_BEFORE = 1e-12  # years

# The layers of `Values.series`, each by slot and point.
LUMP, SOURCE, OWN, INSIDE, AMOUNT = range(5)


class Series(NamedTuple):
    degree: Ints  # slot
    terms: Ints  # rows of (a, b): the slots whose product adds to a slot; a is not the constant
    bounds: Ints  # slot: its first row of `terms`
    coefficient: Floats  # leg, slot: that of exp(theta . weight)
    factor_power: Ints  # jump, slot
    until: Floats  # slot: the time up to which its payments are counted


class Values(NamedTuple):
    y: Floats  # row, slot, phase
    at_entry: Floats  # panel, state, slot, point
    saved: Floats  # as `y`
    last_round: Floats  # state, slot, point
    held: Floats  # state, slot, phase
    series: Floats


class System(NamedTuple):
    tables: Tables
    rule: Rule
    flow: Flow
    grid: Grid
    block: Block
    series: Series
    values: Values
    work: Work


@kernel
def backward(system: System, watch: Watch) -> bool:
    """Carry `y` through the block. Returns whether the values at entry settled in every panel."""
    block, values, is_settled = system.block, system.values, True
    for local in range(block.bounds.shape[1] - 1, -1, -1):
        panel, rounds, is_done = block.first + local, 0, False
        while not is_done:
            for group in range(len(block.bounds)):
                _renew(system, group, panel, rounds == 0)
            rounds += 1
            is_done = has_settled(system.rule, values.at_entry[panel], values.last_round) and rounds > 1
            if rounds == MOST_ROUNDS:
                is_done, is_settled = True, False
        for group in range(len(block.bounds)):
            if system.grid.is_timed[group]:
                _sweep(system, group, panel, block.bounds[group, local, 0], block.bounds[group, local, 1])
        _pass_edge(system, watch, panel)
    return is_settled


@in_place
def _renew(system: System, group: int, panel: int, is_first: bool) -> None:
    """Carry the cohorts that begin in the panel, or the group's only one, and fit Y to them."""
    tables, rule, _, grid, block, _, values, work = system
    local, nodes, y = panel - block.first, rule.nodes.size, values.y
    first, last = block.bounds[group, local, 1 if grid.is_timed[group] else 0], block.bounds[group, local, 2]
    if grid.edges[panel + 1] == grid.edges[panel]:
        return
    for row in range(grid.row[block.cohort[first]], grid.row[block.cohort[last - 1] + 1]):
        copy_row(y if is_first else values.saved, row, values.saved if is_first else y, row)
    _sweep(system, group, panel, first, last)
    if not grid.is_timed[group]:
        return
    for cohort in range(block.cohort[first], block.cohort[last - 1] + 1):
        x = (grid.entered[cohort] - grid.edges[panel]) / (grid.edges[panel + 1] - grid.edges[panel])
        lagrange(rule, x, work.basis, 0)
        for member in range(tables.of_group[group, 1] - tables.of_group[group, 0]):
            fitted = values.at_entry[panel, tables.members[tables.of_group[group, 0] + member]]
            for slot in range(1, y.shape[1]):
                for phase in range(y.shape[2]):
                    value = grid.weight[cohort] * y[grid.row[cohort] + member, slot, phase]
                    for j in range(nodes):
                        so_far = 0.0 if cohort == block.cohort[first] else fitted[slot, phase * nodes + j]
                        fitted[slot, phase * nodes + j] = so_far + value * work.basis[0, j] / rule.weights[j]


@in_place
def _sweep(system: System, group: int, panel: int, first: int, last: int) -> None:
    """Take these steps, from the last to the first, each with what happens as it begins within the panel."""
    tables, rule, _, grid, block, _, _, work = system
    for step in range(last - 1, first - 1, -1):
        width = set_basis(rule, grid, block, panel, step, rule.nodes.size, work)
        if width > 0:
            load(tables, block, group, RATE, panel, step, rule.nodes.size, work)
            for member in range(tables.of_group[group, 0], tables.of_group[group, 1]):
                state = tables.members[member]
                if tables.pays[state]:
                    _take_step(system, state, panel, step, width, not grid.is_timed[group])
        if block.due[step] and not block.sides[step] & OPENS:
            for timing in range(AT_JUMP, AT - 1, -1):
                _pass_dates(system, group, panel, step, step + 1, timing, False)


@inner
def _take_step(system: System, state: int, panel: int, step: int, width: float, is_entry: bool) -> None:
    tables, rule, flow, grid, block, series, values, work = system
    nodes, slots, phases = rule.nodes.size, values.y.shape[1], values.y.shape[2]
    row, y, layers = grid.row[block.cohort[step]] + tables.position[state], values.y, values.series
    source, inside = layers[SOURCE], layers[INSIDE]
    set_loss(tables, state, nodes, width, work)
    _set_sources(system, state, panel, block.sides[step] == WHOLE)
    for slot in range(1, slots):
        for term in range(series.bounds[slot], series.bounds[slot + 1]):
            for point in range(nodes * phases):
                source[slot, point] += layers[OWN, series.terms[term, 0], point] * inside[series.terms[term, 1], point]
        if series.degree[slot] != series.degree[slot - 1]:
            set_growth(rule, flow, tables.force[state], series.degree[slot], width, work)
        for phase in range(phases):
            work.rows[START, phase] = y[row, slot, phase]
        carry(rule, flow, width, source, inside, slot, work)
        for phase in range(phases):
            y[row, slot, phase] = work.rows[END, phase]
            for i in range(nodes if work.is_instant[phase] else 0):
                y[row, slot, phase] += rule.at_start[i] * inside[slot, phase * nodes + i]
        for point in range(nodes * phases if is_entry else 0):
            values.at_entry[panel, state, slot, point] = inside[slot, point]


@inner
def _set_sources(system: System, state: int, panel: int, is_whole: bool) -> None:
    """SOURCE is what the exits bring. OWN is the series that multiplies the life's own: its rates and arrivals."""
    tables, rule, _, grid, _, series, values, work = system
    nodes, slots, layers, begins = rule.nodes.size, values.y.shape[1], values.series, grid.edges[panel]
    points = nodes * work.is_instant.size
    for slot in range(1, slots):
        for point in range(points):
            layers[SOURCE, slot, point] = layers[OWN, slot, point] = 0.0
    for jump in range(tables.jumps_from[state, RATE, 0], tables.jumps_from[state, RATE, 1]):
        target = tables.jumps[jump, TARGET]
        goes_on = target != state and tables.pays[target]
        has_sums = tables.jumps[jump, FIRST_LEG] < tables.jumps[jump, LAST_LEG]
        if (goes_on or has_sums) and set_rate(tables, jump, state, nodes, work):
            _set_lump(system, jump, values.at_entry[panel, target], goes_on, is_whole, nodes)
            _add_sums(system, tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG], begins, points)
            layer = OWN if target == state else SOURCE
            for slot in range(1, slots):
                for point in range(points):
                    rate = work.rows[RATE_OF_JUMP, point]
                    layers[layer, slot, point] += rate * layers[LUMP, slot, point] if rate != 0.0 else 0.0
    for leg in range(tables.legs_in[state, RATE, 0], tables.legs_in[state, RATE, 1]):
        for slot in range(1, slots):
            weight = series.coefficient[tables.legs[leg, NUMBER], slot]
            if series.degree[slot] == 1 and weight != 0.0 and begins < series.until[slot]:
                for phase in range(work.is_instant.size):
                    for point in range(phase * nodes, (phase + (not work.is_instant[phase])) * nodes):
                        layers[OWN, slot, point] += weight * work.now[tables.legs[leg, MEAN], point]


@inner
def _set_lump(system: System, jump: int, later: Floats, goes_on: bool, is_given: bool, nodes: int) -> None:
    """Set LUMP to the value after a jump, with its factor. `later` `is_given` at the points, or the panel's nodes."""
    tables, rule, _, _, _, series, values, work = system
    for slot in range(1, later.shape[0]):
        power = series.factor_power[tables.jumps[jump, NUMBER], slot]
        for phase in range(work.is_instant.size):
            for i in range(nodes):
                point, value = phase * nodes + i, 0.0
                if goes_on and is_given:
                    value = later[slot, point]
                elif goes_on:
                    for j in range(rule.nodes.size):
                        value += work.basis[i, j] * later[slot, phase * rule.nodes.size + j]
                values.series[LUMP, slot, point] = scaled(value, work.now[tables.jumps[jump, FACTOR], point], power)


@inner
def _add_sums(system: System, first: int, last: int, time: float, points: int) -> None:
    """Multiply LUMP by the series of each of these legs. They count in the slots whose end is after `time`."""
    tables, _, _, _, _, series, values, work = system
    layers, slots = values.series, series.degree.size
    for leg in range(first, last):
        for point in range(points):
            mean, shape = work.now[tables.legs[leg, MEAN], point], work.now[tables.legs[leg, SHAPE], point]
            moment = work.now[tables.legs[leg, CHANCE], point] * mean
            layers[AMOUNT, 1, point] = moment
            for order in range(1, series.degree[slots - 1]):
                moment *= mean * moment_growth(tables.legs[leg, FAMILY], shape, order) if moment != 0.0 else 0.0
                layers[AMOUNT, order + 1, point] = moment
        for slot in range(slots - 1, 0, -1):
            for term in range(series.bounds[slot], series.bounds[slot + 1]):
                a, b = series.terms[term, 0], series.terms[term, 1]
                weight = series.coefficient[tables.legs[leg, NUMBER], a]
                for point in range(points if weight != 0.0 and time < series.until[a] else 0):
                    layers[LUMP, slot, point] += (
                        weight * layers[AMOUNT, series.degree[a], point] * layers[LUMP, b, point]
                    )


@in_place
def _pass_edge(system: System, watch: Watch, panel: int) -> None:
    """The steps of the date on which the panel begins, from the last to the first."""
    _, _, _, grid, block, _, values, _ = system
    local, due = panel - block.first, 0
    for group in range(len(block.bounds)):
        for step in range(block.bounds[group, local, 0], block.bounds[group, local, 1]):
            due |= block.due[step]
    for timing in range(AFTER_THE_DATE, ARREARS - 1, -1):
        if due >> timing & 1:
            for state in range(len(values.held)):
                if grid.entry_row[panel, state] >= 0:
                    copy_row(values.y, grid.entry_row[panel, state], values.held, state)
            for group in range(len(block.bounds)):
                first, last = block.bounds[group, local, 0], block.bounds[group, local, 1]
                _pass_dates(system, group, panel, first, last, timing, True)
        record(watch, panel * (AFTER_THE_DATE + 1) + timing, values.y)


@in_place
def _pass_dates(system: System, group: int, panel: int, first: int, last: int, timing: int, at_edge: bool) -> None:
    """One step of a date, for each of these steps that begins on it."""
    tables, _, _, grid, block, _, values, work = system
    members = range(tables.of_group[group, 0], tables.of_group[group, 1])
    for step in range(first, last):
        if not block.due[step] >> timing & 1 or (block.sides[step] & OPENS != 0) != at_edge:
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
    _add_sums(system, tables.legs_in[state, timing, 0], tables.legs_in[state, timing, 1], time, phases)
    for slot in range(1, slots):
        for phase in range(phases):
            y[row, slot, phase] = layers[LUMP, slot, phase]
    for jump in range(first, last):
        target = tables.jumps[jump, TARGET]
        is_given = at_edge and grid.entry_row[panel, target] >= 0
        set_basis(rule, grid, block, panel, step, 1, work)
        _set_lump(system, jump, values.held[target] if is_given else values.at_entry[panel, target], True, is_given, 1)
        _add_sums(system, tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG], time, phases)
        for phase in range(phases):
            share = work.now[tables.jumps[jump, SIZE], phase]
            for slot in range(1, series.degree.size if share != 0.0 else 0):
                y[row, slot, phase] += share * layers[LUMP, slot, phase]
