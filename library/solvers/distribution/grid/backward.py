"""One pass of the grid, from the horizon back to the start, at one level of refinement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Floats
from ....rules.amounts import FIXED
from ....rules.timing import BETWEEN_DATES
from ..law import Law
from ..start import Start
from ..widening_bins import bin_edges
from .blocks import BLOCK_WIDTH, fit_blocks, shape_moments
from .coefficients import Coefficients, graph_of
from .layer import PROBABILITY, Layer, Mesh, nothing_to_pay
from .moves import Fineness
from .stage_moves import build_moves
from .sweep import sweep
from .timeline import Timeline

_UNIT = 0.5  # in standard deviations
_DOUBLINGS = 14  # on each side; the outermost cells hold everything beyond
_SLICES = 16  # of a parabola, in the result
_NODES_AT_ONCE = 8192  # stages times states times phases

# At level 0. Each level is twice as fine.
_CELL_BITS = 3
_BINS = 2.0
_SURE_MOVES = 256
_JUMPS = 0.03
_PIECES = 56
_ATOMS, _MOST_ATOMS = 1024, 8192

_SKEW = 2e-3  # the third moment, in units, that all steps together may lose
_SAME, _SAME_IN_SIZE = 1e-9, 1e-11  # values are one within this many units, or this share of the payments' size
_LEAST_ATOM, _LEAST_ATOM_UNDER_A_CHAIN = 1e-13, 1e-8


@dataclass(frozen=True)
class Pass:
    law: Law
    edges: Floats  # of the cells
    blocks: Floats  # their two ends, and their roughness from 0 to 1
    moments: tuple[float, float]  # the mean and the variance as the steps in time left them
    steps: int
    work: int  # about one for each cell that a block is put into

    def resolution(self, x: Floats) -> tuple[Floats, Floats]:
        """The width of the cell at each x, and the width nearby over which the law may have detail that is not seen."""
        low, high, roughness = self.blocks
        widths = np.diff(self.edges)[np.searchsorted(self.edges[1:-1], x)]
        near = (low <= (x + widths / 2)[:, None]) & (high >= (x - widths / 2)[:, None])
        return widths, ((high - low) * roughness * near).max(axis=1, initial=0.0)


class Backward:
    def __init__(self, start: Start) -> None:
        self.start = start
        self.graph = graph_of(start)
        self.timeline = Timeline(start, self.graph.reachable)
        self.coefficients = Coefficients(start, self.graph)

    def solve(self, level: int, halvings: int) -> Pass:
        """Each level halves the cells and the bins of the moves; `halvings` are those of the steps in time."""
        start, process = self.start, self.start.process
        stages, mesh = self.timeline.stages(halvings), self._mesh(level)
        units = _UNIT * start.std * self.timeline.growth(stages.begin)
        steps = int(np.count_nonzero(stages.length))
        fine = Fineness(
            bins=_BINS * 2**level,
            same=mesh.same,
            most_sure=_SURE_MOVES * 2**level,
            jumps=_JUMPS / 2**level,
            skew=_SKEW / (steps + 1),
        )
        layer, spare = nothing_to_pay(mesh), nothing_to_pay(mesh)
        stages_at_once = max(_NODES_AT_ONCE // (process.states * process.phases), 1)
        work = 0
        for end in range(units.size, 0, -stages_at_once):
            part = slice(max(end - stages_at_once, 0), end)
            coefficients, mixing = self.coefficients(stages[part], units[part], _PIECES * 2**level)
            first = np.empty(coefficients.discount.size + 1, dtype=np.int64)
            moves = build_moves(coefficients, self.graph, fine, first)
            done, swapped = sweep(layer, spare, mesh, mixing, moves, first, units[part])
            if swapped:
                layer, spare = spare, layer
            work += done
        return self._result(layer, mesh, steps, work)

    def _mesh(self, level: int) -> Mesh:
        start, bits = self.start, _CELL_BITS + level
        if (self.graph.legs.family == FIXED).all():
            bits += 1  # random amounts make many moves, so with them cells are dear; they also smooth the law
        return Mesh(
            edges=bin_edges(bits, _DOUBLINGS),
            bits=bits,
            same=max(_SAME, _SAME_IN_SIZE * start.size / start.std),
            least_atom=_LEAST_ATOM if start.process.phases == 1 else _LEAST_ATOM_UNDER_A_CHAIN,
            most_atoms=min(_ATOMS * 2**level, _MOST_ATOMS),
            weights=self.timeline.weights,
            reachable=self.graph.reachable,
        )

    def _result(self, layer: Layer, mesh: Mesh, steps: int, work: int) -> Pass:
        """The law at the start, with each block cut into uniform slices."""
        state, unit = self.start.state, layer.unit[0]
        blocks = np.empty((mesh.edges.size, BLOCK_WIDTH))
        count = fit_blocks(self.start.phases @ layer.cells[state], mesh.edges, 0, mesh.edges.size - 1, blocks)
        mass, mean, variance, slope, curve = blocks[:count].T[..., None]
        shape_mean, shape_variance = shape_moments(slope, curve)
        u = np.linspace(-1.0, 1.0, _SLICES + 1)
        cuts = layer.centre[state] + unit * (mean + np.sqrt(variance / shape_variance) * (u - shape_mean))
        low, high = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        masses = (mass * np.diff((0.5 - curve / 3) * u + slope * u**2 / 2 + curve * u**3 / 3).clip(0.0)).ravel()

        atoms = self._atoms(layer, mesh.same * unit)
        moments = Law.of_blocks(low, high, masses, *atoms).mean_and_variance()
        law = Law.of_blocks(*self._signed(low, high), masses, *atoms)
        # A smooth density is nearly straight across a cell. A block that no parabola fitted may have any shape.
        roughness = np.where((slope == 0) & (curve == 0), 1.0, np.minimum(2 * np.abs(curve), 1.0)).ravel()
        ends = np.stack([cuts[:, 0], cuts[:, -1], roughness])
        return Pass(law, layer.centre[state] + unit * mesh.edges, ends, moments, steps, work)

    def _atoms(self, layer: Layer, same: float) -> tuple[Floats, Floats]:
        """The values and probabilities of the atoms at the start, over all phases."""
        state, lists = self.start.state, []
        for phase in np.flatnonzero(self.start.phases > 0):
            own = layer.atoms[state, phase, :, : layer.listed[state, phase]].copy()
            own[PROBABILITY] *= self.start.phases[phase]
            lists.append(own)
        return _merged(np.concatenate(lists, axis=1), same)

    def _signed(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Where no payment is negative, fold back the little that blocks have spread below 0."""
        process, is_between = self.start.process, np.isin(self.graph.legs.timing, BETWEEN_DATES)
        between, dated = process.mean[is_between], process.mean[~is_between]
        if (process.series.samples[:, :, between] < 0).any() or (process.dated[:, dated] < 0).any():
            return low, high
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def _merged(atoms: Floats, same: float) -> tuple[Floats, Floats]:
    values, probabilities = atoms[:, np.argsort(atoms[0])]
    first = np.flatnonzero(np.diff(values, prepend=-np.inf) > same)
    # Claims too small to tell from none must not move the atom of no claims off zero.
    return np.where(np.abs(values[first]) <= same, 0.0, values[first]), np.add.reduceat(probabilities, first)
