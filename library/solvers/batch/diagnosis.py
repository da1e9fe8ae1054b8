"""Says why the solver could not carry a lane to its horizon."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...formulas.evaluate import Evaluator, Scope
from ...model.jump_process import Leg
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import INSTANT
from ...rules.dates import read_on
from ...rules.timing import EVENT, RATE
from ..single.columns import Use, leg_uses
from .submodel import Model

OUTSIDE_TABLE = "age outside a table"
_AHEAD = 1e-6


def _uses(model: Model) -> Iterator[tuple[Use, Leg | None]]:
    """Each use of a formula, and its leg if it is read on dates."""
    if model.scope.chain is None:
        yield from (
            (Use(force, state, "the force of interest", "interest"), None) for state, force in model.forces.items()
        )
    for edge in model.edges.values():
        yield Use(edge.intensity, edge.source, f"the intensity of '{edge.label}'", edge.place, 0.0), None
    for leg in model.legs.values():
        dated = None if leg.timing in (RATE, EVENT) else leg
        yield from ((use, dated) for use in leg_uses(model.layout, leg))


def failure_causes(
    model: Model, scope: Scope, times: Floats, points: Floats, present: Mapping[int, Bools]
) -> list[str]:
    """The cause for each lane, which stopped at its entry of `times`. `present` says in which states it had lives."""
    ahead = np.where(points > times, points, np.inf).min(axis=0)
    after = times + np.minimum((ahead - times) / 2, _AHEAD)
    ages = scope.values["age"] + times
    causes: dict[int, str] = {}
    # A state that is still empty is suspected last: lives may be about to enter it.
    for anywhere in (False, True):
        for phase in model.slices:
            own = replace(scope, phase=phase)
            for use, leg in _uses(model):
                at = own.at(times, after) if leg is None else read_on(times, leg.timing, leg.at, own)
                values = np.broadcast_to(at(use.formula), times.shape)
                if leg is None:
                    later = np.broadcast_to(own.at(after)(use.formula), times.shape)
                    values = np.where(_is_allowed(use, values), later, values)
                wrong = ~_is_allowed(use, values) & (anywhere | present[use.state])
                for lane in np.flatnonzero(wrong).tolist():
                    if lane not in causes:
                        causes[lane] = _describe(use, values[lane], ages[lane], scope, at, lane)
    rough = "formula out of range: at age {:.5g} an intensity is too large, or a formula too rough, to follow"
    return [causes.get(lane) or rough.format(age) for lane, age in enumerate(ages)]


def _is_allowed(use: Use, values: Floats) -> Bools:
    return np.isfinite(values) & (values >= use.lowest - 1e-13) & (values <= use.highest + 1e-13)


def _describe(use: Use, value: float, age: float, scope: Scope, at: Evaluator, lane: int) -> str:
    def own(values: Floats) -> float:
        return float(values.flat[lane if values.size > 1 else 0])

    for node in use.formula.walk() if np.isnan(value) else ():
        if node.op == "table" and np.isnan(own(at(node))) and np.isfinite(needed := own(at(node.args[0]))):
            coverage = scope.tables[node.value].coverage
            return (
                f"{OUTSIDE_TABLE}: age {np.floor(needed + _AHEAD):g} is needed of '{node.value}', which has {coverage}"
            )
        if node.op == "table" and use.place.startswith("payments") and own(at(node)) >= INSTANT:
            return f"formula out of range: {use.what} reads a table where q is 1, at age {age:.5g} ({use.place})"
    state = "not a number" if np.isnan(value) else "negative" if value < 0 <= use.lowest else f"{value:.3g}"
    return f"formula out of range: {use.what} is {state} at age {age:.5g} ({use.place})"
