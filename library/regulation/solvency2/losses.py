"""What each stress costs, by the rules on which policies it counts for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from ...contracts.business import at_valuation
from ...contracts.case import Case
from ...contracts.keys import Jump
from ...contracts.scenarios import under
from ...numerics.arrays import Bools, Floats
from .aggregation import LAPSES
from .mass_lapse import lapsed, options_of
from .policies import Policies
from .stresses import Stress, Stresses

_UNMOVED = 1e-7  # a smaller relative change in a reserve may be the solver's error


@dataclass(frozen=True)
class Exposure:
    """The best estimate of the policies that a stress moves, `before` it, and its rise, the `loss`."""

    before: Any
    loss: Any

    @classmethod
    def of(cls, reserves: Floats, losses: Floats) -> Exposure:
        """From the figures of the policies, which are on the last axis."""
        is_moved = np.abs(losses) > _UNMOVED * np.abs(reserves)
        return cls((reserves * is_moved).sum(axis=-1), losses.sum(axis=-1))


# By module, and then by the name of the stress.
Exposures = dict[str, dict[str, Exposure]]


def on_costly_options(options: Sequence[Jump], change: Callable[[Collection[Jump]], Floats]) -> Floats:
    """The loss of each policy when those of its options are stressed that alone would raise its provision.

    Args:
        options: All that there are.
        change: Gives the change in the reserves, in an array of any shape, when some of the options are stressed.
    """
    alone = np.stack([change([option]) for option in options], axis=-1)
    costly, losses = alone > 0, alone.max(axis=-1)
    for chosen in np.unique(costly[costly.sum(axis=-1) > 1], axis=0):
        losses = np.where((costly == chosen).all(axis=-1), change(list(compress(options, chosen))), losses)
    return np.asarray(losses.clip(0.0))


class Revaluation:
    """Finds the losses at the valuation, by valuing the policies again under each stress.

    Args:
        stresses: Those of the case.
        policies: What is stressed.
        base: The best estimate of each row.
    """

    def __init__(self, stresses: Stresses, policies: Policies, base: Floats) -> None:
        self._stresses, self._policies, self._base = stresses, policies, base
        self._scope = policies.scope(stresses.case)
        members = stresses.members(self._scope, base.size)
        self._members = {module: rows for module, rows in members.items() if rows.any()}

    def exposures(self) -> Exposures:
        """Those of each module that has policies."""
        stresses = self._stresses
        found: Exposures = {module: {} for module in self._members}

        def record(name: str, losses: Floats, modules: Collection[str] = found) -> None:
            for module, rows in self._members.items():
                if module in modules:
                    found[module][name] = Exposure.of(self._base[rows], losses[rows])

        for stress in stresses.other_than_lapse(self._members):
            change = self._under(stress)
            record(stress.name, change.clip(0.0) if stress.only_where_raised else change, stress.modules)
        if stresses.options:
            for key, stress_of in (("up", stresses.lapse_up), ("down", stresses.lapse_down)):
                record(LAPSES[key], on_costly_options(stresses.options, partial(self._on_options, stress_of)))
            record(LAPSES["mass"], self._mass_lapse())
        return found

    def _on_options(self, stress_of: Callable[[Collection[Jump]], Stress], options: Collection[Jump]) -> Floats:
        return self._under(stress_of(options))

    def _under(self, stress: Stress) -> Floats:
        rows = np.any([rows for module, rows in self._members.items() if module in stress.modules], axis=0)
        return self._change(stress.name, stress.begun(), np.asarray(rows))

    def _mass_lapse(self) -> Floats:
        """Each policy is discontinued in its worst way, if any is a loss."""
        case, size = self._stresses.case, self._base.size
        horizons, worst = at_valuation(case.horizon_formula, self._scope, size), np.zeros(size)
        for option in options_of(case):
            rows = option.is_open(self._scope, horizons)
            if option.at is None:
                rows = rows & (self._policies.states == case.contract.states.index(option.jump[0]))
            if rows.any():
                worst = np.maximum(worst, self._change(LAPSES["mass"], lapsed(case, option), rows))
        return at_valuation(self._stresses.mass_lapse_share, self._scope, size) * worst

    def _change(self, name: str, stressed: Case, rows: Bools) -> Floats:
        """It is nil for the other rows."""
        change = np.zeros(self._base.size)
        with under(f"the {name} stress"):
            change[rows] = self._policies.reserves(stressed, None if rows.all() else rows) - self._base[rows]
        return change
