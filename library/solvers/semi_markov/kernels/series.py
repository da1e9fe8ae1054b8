"""What the backward equation carries, and its series just before a jump.

A sum X, and a factor f on the later payments, make exp(theta X) Y(f theta) of the series Y that follows the jump.
"""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner
from ....rules.amounts import moment_growth as plain_moment_growth
from ..gauss import Rule
from ..layout import CHANCE, FACTOR, FAMILY, MEAN, NUMBER, SHAPE, Tables
from ..tabulate import Block
from .step import scaled
from .workspace import (
    Flow,
    Grid,
    Work,
)

moment_growth = inner(plain_moment_growth)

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


@inner
def set_lump(system: System, jump: int, later: Floats, goes_on: bool, is_given: bool, nodes: int) -> None:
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
def add_sums(system: System, first: int, last: int, time: float, points: int) -> None:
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
