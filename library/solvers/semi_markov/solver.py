"""Raises the level of accuracy until a figure settles, and keeps the account of the errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats, Ints
from ..single.account import Account
from ..single.reserve_paths import ReservePaths
from .mesh import Level
from .outline import Lives
from .setup import Setup, mesh_of, outline_for
from .tabulate import Tabulator

# The error is taken as the whole difference between two levels, with no credit for the finer one's gain.
LOOSER = 10  # so the tolerance is this many times that of the other solvers
LEVELS = (*map(Level, (3, 4, 5, 6, 8)), *(Level(8, parts) for parts in (2, 4, 8, 16)))
_FEW_PANELS, _MANY_PANELS = 20, 100  # wide panels need more nodes, so the first levels are left out
_MOST_POINTS = 20_000_000  # of a level that is begun only to gain accuracy
_USELESS = 1e-2  # a relative error at which no figure is given
_NOTHING = np.empty(0)


@dataclass(frozen=True)
class Figure:
    """What is worked out at each level, from a `Tabulator` for each setup, all on one mesh.

    Attributes:
        what: Its name in messages.
        solve: Gives the values, and whether the iterations settled.
        yardstick: What each value's error is relative to.
        degree: The order of the moment, along the last axis.
        is_needed: Marks the values that may not be nan.
    """

    what: str
    solve: Callable[[Sequence[Tabulator]], tuple[Floats, bool]]
    yardstick: Callable[[Floats], Floats]
    degree: Ints | int = 1
    is_needed: Callable[[Floats], Floats] = lambda values: values


class StaySolver(Account):
    """The solver of one policy whose contract reads the time in state."""

    def __init__(self, setup: Setup, tolerance: float = 1e-7) -> None:
        super().__init__(LOOSER * tolerance)
        self.setup = setup
        self.points = 0.0  # in all its meshes so far
        self._finest = LEVELS[2]

    @property
    def reserves_read(self) -> ReservePaths:
        """Those that the formulas read, at the finest level so far."""
        return self.setup.posed(self._finest).problem.reserves

    def solve(
        self, figure: Figure, lives: Lives, dates: Floats = _NOTHING, others: Sequence[Setup] = ()
    ) -> tuple[Floats, Floats]:
        """The values and their estimated errors. The mesh has the `lives` and the `dates`, and suits `others` too."""
        setups = [self.setup, *others]
        outline = outline_for([setup.posed(LEVELS[0]) for setup in setups], lives, dates)
        first = int(outline.edges.size < _MANY_PANELS) + int(outline.edges.size < _FEW_PANELS)
        coarse, cost = None, 0.0
        for level in LEVELS[first:]:
            if (
                coarse is not None
                and cost * (level.nodes * level.parts) ** 2 > _MOST_POINTS
                and level > LEVELS[first + 1]
            ):
                break
            posed = [setup.posed(level) for setup in setups]
            if any(setup.case.reserves for setup in setups):
                outline = outline_for(posed, lives, dates)
            mesh = mesh_of(outline, level)
            cost, self.points = mesh.points / (level.nodes * level.parts) ** 2, self.points + mesh.points
            tables = [Tabulator(each.problem, mesh) for each in posed]
            with np.errstate(all="ignore"):
                values, is_settled = figure.solve(tables)
                if np.isnan(figure.is_needed(values)).any():
                    raise _fault(figure, tables)
                errors = np.abs(values - coarse) if coarse is not None and is_settled else np.full(values.shape, np.inf)
                relative = np.where(np.isfinite(values) & (errors > 0), errors / figure.yardstick(values), 0.0)
            degree = np.broadcast_to(figure.degree, values.shape)
            if (relative <= self.allowed(degree)).all():
                break
            coarse = values
        self._finest = max(self._finest, Level(mesh.nodes))
        if relative[degree <= 1].max(initial=0.0) > max(_USELESS, self.tolerance):
            raise _too_rough(figure)
        self.account(figure.what, relative, degree)
        return values, errors


def _fault(figure: Figure, tables: Sequence[Tabulator]) -> InputError:
    """Of the first formula whose gaps, by themselves, leave the figure without a value."""
    gaps = [(gap.time, place, column) for place, table in enumerate(tables) for column, gap in table.gaps.items()]
    for _, place, column in sorted(gaps):
        alone = [Tabulator(each.problem, each.mesh, column if n == place else -1) for n, each in enumerate(tables)]
        if len(gaps) == 1 or np.isnan(figure.is_needed(figure.solve(alone)[0])).any():
            return tables[place].gaps[column].fault().error()
    return _too_rough(figure)


def _too_rough(figure: Figure) -> InputError:
    return InputError(
        f"{figure.what} cannot be found by time in state: a formula is not finite, or is too rough to integrate",
        "Look for a division by 0, as by `time_in_state` at entry, and cap large intensities, as in min(..., 100).",
    )
