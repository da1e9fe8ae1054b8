"""The moments' equation along each cohort, as a generating series: slot m holds E[U^m] / m!.

With y_j(t; s) the series of a life that entered j at s, Y_k(t) = y_k(t; t) that at entry, and G_jk that of the sum on
a jump,

    -dy_j/dt = -|m| r y_j + (theta . b_j) y_j + sum over k of mu_jk (G_jk Y_k - y_j) + the moves between phases.

On each panel Y is the least-squares polynomial through the cohorts that begin in it. They read Y themselves, so they
are carried through that panel again and again, until it settles. Older cohorts then follow once.
"""

from __future__ import annotations

from ....numerics.compiling import in_place, inner, kernel
from ....rules.timing import AT, AT_JUMP, RATE
from ..cutter import OPENS
from ..layout import FIRST_LEG, LAST_LEG, MEAN, NUMBER, TARGET
from .backward_dates import pass_dates, pass_edge
from .series import INSIDE, LUMP, OWN, SOURCE, System, add_sums, set_lump
from .step import MOST_ROUNDS, carry, has_settled, set_growth, set_loss, set_rate
from .workspace import (
    END,
    RATE_OF_JUMP,
    START,
    WHOLE,
    Watch,
    copy_row,
    load,
    renewed_steps,
    set_basis,
    set_basis_at_entry,
)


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
        pass_edge(system, watch, panel)
    return is_settled


@in_place
def _renew(system: System, group: int, panel: int, is_first: bool) -> None:
    """Carry the cohorts that begin in the panel, or the group's only one, and fit Y to them."""
    tables, rule, _, grid, block, _, values, work = system
    nodes, y = rule.nodes.size, values.y
    first, last = renewed_steps(grid, block, group, panel)
    if grid.edges[panel + 1] == grid.edges[panel]:
        return
    for row in range(grid.row[block.cohort[first]], grid.row[block.cohort[last - 1] + 1]):
        copy_row(y if is_first else values.saved, row, values.saved if is_first else y, row)
    _sweep(system, group, panel, first, last)
    if not grid.is_timed[group]:
        return
    for cohort in range(block.cohort[first], block.cohort[last - 1] + 1):
        set_basis_at_entry(rule, grid, panel, cohort, work)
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
                pass_dates(system, group, panel, step, step + 1, timing, False)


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
            set_lump(system, jump, values.at_entry[panel, target], goes_on, is_whole, nodes)
            add_sums(system, tables.jumps[jump, FIRST_LEG], tables.jumps[jump, LAST_LEG], begins, points)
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
