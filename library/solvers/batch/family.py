"""Puts together the submodel of some policies with those of the bases that it needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...formulas.evaluate import Scope
from ...numerics.arrays import Bools
from ...rules.reachability import reachable
from .setting import Setting
from .submodel import Reach, Submodel
from .used import Used, switched_on


def all_switched_on(setting: Setting, scope: Scope, size: int) -> Bools:
    """The flags of the valuation, and then those of each basis."""
    return np.vstack([switched_on(one.process, scope, size) for one in (setting, *setting.bases.values())])


def submodel_of(
    setting: Setting, starts: Sequence[int], flags: Bools, *, wide: bool = False, projected: Sequence[str] = ()
) -> Submodel:
    """The reserves on the `projected` bases are wanted in every state that the policies reach."""
    settings = [setting, *setting.bases.values()]
    ends = np.cumsum([len(one.process.jumps) + len(one.process.legs) for one in settings])
    used = {one.basis: Used.of(one.process, own) for one, own in zip(settings, np.split(flags, ends[:-1]), strict=True)}
    reached, calls = reachable(starts, used[None].links), used[None].calls_from(starts, None)
    bases: list[Submodel] = []
    followed: set[int] = set()
    for name, basis in reversed(list(setting.bases.items())):
        same = {state: basis.process.counterpart(setting.process, state) for state in reached if name in projected}
        firsts = [*same.values(), *used[name].states_of(call for call in calls if call.basis == name)]
        calls |= used[name].calls_from(firsts, name)
        own = frozenset(call for call in calls if call.basis == name)
        if (model := Submodel(basis, used[name], Reach(firsts, own))).states:
            bases.insert(0, model)
            followed |= {state for state, other in same.items() if other in model.states}
    reach = Reach(starts, frozenset(call for call in calls if call.basis is None), followed, wide)
    return Submodel(setting, used[None], reach, bases, projected)
