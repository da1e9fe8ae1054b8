"""What all the stays in one state have in common, and the stretches of time over which they are followed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....formulas.breakpoints import jump_times
from ....formulas.humps import CLOSE_LOOK_YEARS, may_spike
from ....formulas.tree import STAY
from ....model.uses import intensity_use, leg_uses
from ....numerics.arrays import Floats, Ints
from ....numerics.times import merge_times
from ....numerics.tolerances import SAME_TIME
from ....rules.poles import may_have_pole
from .lanes import Marks, between, merged
from .pieces import Pieces, fit, series_through, value
from .setting import Setting, State, read

_LONGEST_PIECE = 1.0  # in years
_FINE = np.array([1e-3])  # the scale for a force whose series are sampled again


@dataclass(frozen=True)
class Lanes:
    """Each is the time from `begin` to `end`, for lives that `entered` the state together and are in one `phase`."""

    entered: Floats
    phase: Ints
    begin: Floats
    end: Floats


class Ground:
    """What is the same in a state whenever it was entered: some times at which formulas jump, and mostly the force."""

    def __init__(self, setting: Setting, state: State) -> None:
        self.setting, self.state = setting, state
        size = len(setting.changes)
        self.whole = Lanes(np.zeros(size), np.arange(size), np.zeros(size), np.full(size, setting.horizon))
        self._scope = setting.scope(self.whole.entered, self.whole.phase)
        self.edges = self._edges()
        uses = [intensity_use(setting.process, edge) for edge in state.edges.values()]
        uses += [leg_uses(setting.process, leg)[0] for leg in state.rates]
        self.steep = [use for use in uses if may_have_pole(use.formula, self._scope)]
        # The short rate of a chain that follows a curve is too dear to work out for each life.
        self._force = None if STAY in state.force.names else self._fit_force()

    def force(self, pieces: Pieces, phase: Ints) -> Floats | None:
        """At the nodes, unless it reads the time in state."""
        if self._force is None:
            return None
        own, series = self._force
        holding = own.holding(phase, pieces.middle)
        return value(series.take(holding, axis=-1), own[holding].x(pieces.nodes()))

    def _edges(self) -> Floats:
        setting, formulas = self.setting, self.state.flowing
        longest = CLOSE_LOOK_YEARS if any(may_spike(formula, self._scope) for formula in formulas) else _LONGEST_PIECE
        found = [np.arange(0.0, setting.horizon, longest)]
        found += [] if setting.chain is None else [setting.chain.knots]
        for reserve in {reserve for formula in formulas for reserve in formula.reserves}:
            found += [setting.reserves[reserve].edges, setting.reserves[reserve].dates]
        jumps = jump_times([f for f in formulas if STAY not in f.names], self._scope, self.whole.end)
        return merge_times(np.concatenate([*found, jumps[~np.isnan(jumps)]]))

    def _fit_force(self) -> tuple[Pieces, Floats]:
        def sample(pieces: Pieces) -> Floats:
            nodes = pieces.nodes()
            return read(self.setting.scope(pieces.left, pieces.lane).at(nodes), self.state.force, nodes.shape)[:, None]

        pieces, values = fit(cut(self.whole, [between(self.edges, self.whole.begin, self.whole.end)]), sample, _FINE)
        self.edges = merge_times(np.append(self.edges, pieces.left))
        return pieces, series_through(values[:, 0])


def cut(lanes: Lanes, inner: list[Marks]) -> Pieces:
    """Marks that nearly coincide are one, and the lanes' own ends are kept."""
    lane, time = merged(inner)
    is_kept = (time > lanes.begin[lane] + SAME_TIME) & (time < lanes.end[lane] - SAME_TIME)
    is_kept[1:] &= (np.diff(time) > SAME_TIME) | (np.diff(lane) > 0)
    every = np.arange(lanes.begin.size)
    edges = [Marks(every, lanes.begin), Marks(lane[is_kept], time[is_kept]), Marks(every, lanes.end)]
    return Pieces.between(merged(edges))
