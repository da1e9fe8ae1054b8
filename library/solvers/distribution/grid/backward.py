"""One pass of the grid, from the horizon back to the start, at one level of refinement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Floats
from ....rules.timing import ARREARS
from ..law import Law
from ..start import Start
from . import grid_kernels, move_kernels
from .coefficients import Coefficients
from .grid_kernels import Layer, Mesh
from .timeline import Timeline

_UNIT = 0.5  # in standard deviations
_DOUBLINGS = 14  # on each side; the outermost cells hold everything beyond
_FIRST_BITS = 3
_SLICES = 16  # of a parabola, in the result
_NODES_AT_ONCE = 8192  # stages times states times phases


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
        self.timeline = Timeline(start)
        self.coefficients = Coefficients(start)

    def solve(self, level: int, halvings: int) -> Pass:
        """Each level halves the cells and the bins of the moves; `halvings` are those of the steps in time."""
        start, process = self.start, self.start.process
        stages, mesh = self.timeline.stages(halvings), self._mesh(level)
        units = _UNIT * start.std * self.timeline.growth(stages.begin)
        steps = int(np.count_nonzero(stages.length))
        fine = move_kernels.Fineness(2.0 * 2**level, mesh.same, 256 << level, 0.03 / 2**level, 2e-3 / (steps + 1))
        old, new = self._last_layer(mesh), self._last_layer(mesh)
        work, run = 0, max(_NODES_AT_ONCE // (process.states * process.phases), 1)
        for end in range(units.size, 0, -run):
            part = slice(max(end - run, 0), end)
            coefficients, mixing = self.coefficients(stages[part], units[part], 56 << level)
            first = np.empty(coefficients.discount.size + 1, dtype=np.int64)
            moves = move_kernels.build_moves(coefficients, self.coefficients.graph, fine, first)
            done, swapped = divmod(grid_kernels.sweep(old, new, mesh, mixing, moves, first, units[part]), 2)
            old, new = (new, old) if swapped else (old, new)
            work += done
        return self._result(old, mesh, steps, work)

    def _mesh(self, level: int) -> Mesh:
        # Random amounts make many moves, so cells are dear; they also smooth the law.
        start, bits = self.start, _FIRST_BITS + level + (not self.coefficients.graph.legs[:, 2].any())
        doubling, within = np.divmod(np.arange((_DOUBLINGS << bits) + 1), 1 << bits)
        outward = 2.0**doubling * (1 + within / 2**bits) - 1
        return Mesh(
            edges=np.concatenate([-outward[:0:-1], outward]),
            bits=bits,
            same=max(1e-9, 1e-11 * start.size / start.std),
            least_atom=1e-13 if start.process.phases == 1 else 1e-8,
            most_atoms=1024 << min(level, 3),
            weights=self.timeline.weights,
            reachable=self.coefficients.graph.reachable,
        )

    def _last_layer(self, mesh: Mesh) -> Layer:
        """At the horizon nothing is left to pay."""
        nodes = states, _ = self.start.process.states, self.start.process.phases
        atoms = np.empty((*nodes, 2, 2 * mesh.most_atoms))
        atoms[..., 0] = 0.0, 1.0
        cells, span = np.zeros((*nodes, 3 * (mesh.edges.size - 1))), np.zeros((states, 2), dtype=np.int64)
        return Layer(cells, span, atoms, np.ones(nodes, dtype=np.int64), np.zeros(nodes), np.zeros(states), np.ones(1))

    def _result(self, layer: Layer, mesh: Mesh, steps: int, work: int) -> Pass:
        state, weights, unit = self.start.state, self.start.phases, layer.unit[0]
        blocks = np.empty((mesh.edges.size, 5))
        count = grid_kernels.fit_blocks(weights @ layer.cells[state], mesh.edges, 0, mesh.edges.size - 1, blocks)
        mass, mean, variance, slope, curve = blocks[:count].T[..., None]
        radius = np.sqrt(variance / (1 / 3 + 8 / 45 * curve - (2 / 3 * slope) ** 2))
        u = np.linspace(-1.0, 1.0, _SLICES + 1)
        cuts = layer.centre[state] + unit * (mean + radius * (u - 2 / 3 * slope))
        masses = mass * np.diff((0.5 - curve / 3) * u + slope * u**2 / 2 + curve * u**3 / 3).clip(0.0)
        lists = [
            layer.atoms[state, phase, :, : layer.listed[state, phase]] * [[1.0], [weight]]
            for phase, weight in enumerate(weights)
            if weight > 0
        ]
        atoms = _merged(np.concatenate(lists, axis=1), mesh.same * unit)
        low, high = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        moments = Law.of_blocks(low, high, masses.ravel(), *atoms).mean_and_variance()
        law = Law.of_blocks(*self._signed(low, high), masses.ravel(), *atoms)
        # A smooth density is nearly straight across a cell. A block that no parabola fitted may have any shape.
        roughness = np.where((slope == 0) & (curve == 0), 1.0, np.minimum(2 * np.abs(curve), 1.0)).ravel()
        ends = np.stack([cuts[:, 0], cuts[:, -1], roughness])
        return Pass(law, layer.centre[state] + unit * mesh.edges, ends, moments, steps, work)

    def _signed(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Where no payment is negative, fold back the little that blocks have spread below 0."""
        process, timing = self.start.process, self.coefficients.graph.legs[:, 1]
        between, dated = process.mean[timing < ARREARS], process.mean[timing >= ARREARS]
        if (process.series.samples[:, :, between] < 0).any() or (process.dated[:, dated] < 0).any():
            return low, high
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def _merged(atoms: Floats, same: float) -> tuple[Floats, Floats]:
    values, probabilities = atoms[:, np.argsort(atoms[0])]
    first = np.flatnonzero(np.diff(values, prepend=-np.inf) > same)
    # Claims too small to tell from none must not move the atom of no claims off zero.
    return np.where(np.abs(values[first]) <= same, 0.0, values[first]), np.add.reduceat(probabilities, first)
