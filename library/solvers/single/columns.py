"""Numbers the distinct formulas of a layout, and checks their values."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...model.jump_process import JumpProcess, Leg
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import INSTANT
from ...rules.amounts import GAMMA


@dataclass(frozen=True)
class Use:
    """A formula in one role, with the values that it may take there."""

    formula: Formula
    state: int
    what: str
    place: str
    lowest: float = -np.inf
    highest: float = np.inf
    cure: str = "Correct the formula, or limit it with `when`."
    edge: int = -1  # on which a lump sum is paid


def leg_uses(layout: JumpProcess, leg: Leg) -> tuple[Use, Use, Use]:
    """The uses of a leg's mean, chance and shape."""
    place = f"payments[{leg.payment + 1}]"
    product = layout.contract.products[leg.product]
    shape, lowest = ("shape", 1e-12) if leg.family == GAMMA else ("spread", 0.0)
    uses = (
        Use(leg.mean, leg.state, f"the payment of '{product}'", place),
        Use(leg.chance, leg.state, f"the probability of '{product}'", place, 0.0, 1.0, "Keep it between 0 and 1."),
        Use(leg.shape, leg.state, f"the {shape} of '{product}'", place, lowest, np.inf, "Keep it above 0."),
    )
    return replace(uses[0], edge=leg.edge), replace(uses[1], edge=leg.edge), replace(uses[2], edge=leg.edge)


class Columns:
    """A formula has one column, or one for each phase if it depends on the short rate."""

    def __init__(self, scope: Scope, phases: int, reserved: int = 0) -> None:
        self.scope = scope
        self.phases = phases
        self.count = reserved
        self.formulas: dict[Hashable, tuple[Formula, slice]] = {}
        self.uses: list[tuple[Use, slice]] = []

    def add(self, use: Use, apart: Hashable = None) -> list[int]:
        """The column of each phase. Uses with different values of `apart` share no columns."""
        key = use.formula, apart
        if key not in self.formulas:
            width = self.phases if "r" in use.formula.names else 1
            self.formulas[key] = use.formula, slice(self.count, self.count + width)
            self.count += width
        span = self.formulas[key][1]
        self.uses.append((use, span))
        return [min(span.start + phase, span.stop - 1) for phase in range(self.phases)]

    def table(self, rows: list[list[int]]) -> Ints:
        return np.array(rows, dtype=np.int64).reshape(len(rows), self.phases)

    def check(self, t: Floats, values: Floats) -> None:
        """Raise at the earliest value that is infinite or out of range. The columns are on the last axis."""
        lowest, highest = np.full(self.count, -1e300), np.full(self.count, 1e300)
        for use, span in self.uses:
            lowest[span.start : span.stop].clip(min=use.lowest - 1e-13, out=lowest[span])
            highest[span.start : span.stop].clip(max=use.highest + 1e-13, out=highest[span])
        if not ((values < lowest) | (values > highest)).any():
            return
        for use, span in self.uses:
            own = values[..., span]
            bad: Bools = (own < max(use.lowest - 1e-13, -1e300)) | (own > min(use.highest + 1e-13, 1e300))
            if bad.any():
                times = np.broadcast_to(t[..., None], own.shape)[bad]
                problem = f"{use.what} is {own[bad][times.argmin()]:.3g} {self.moment(times.min())}"
                raise InputError(problem, use.cure, place=use.place)

    def moment(self, t: float) -> str:
        return f"at age {self.scope.values['age'] + t:.5g} (t = {t:.4g})"

    def reads_certainty(self, use: Use, t: float) -> bool:
        """Whether a payment reads a table where q is 1."""
        at, nodes = self.scope.at([t]), [node for node in use.formula.walk() if node.op == "table"]
        return use.place.startswith("payments") and any((at(node) >= INSTANT).any() for node in nodes)

    def undefined(self, use: Use, t: float) -> InputError:
        """Why `use` is nan at this time."""
        at = self.scope.at([t])
        for node in use.formula.walk():
            if node.op == "table" and np.isnan(at(node)).any():
                age = float(np.floor(at(node.args[0]).flat[0] + 1e-10))
                return InputError(
                    f"{use.what} needs age {age:g} of the table '{node.value}', which has "
                    f"{self.scope.tables[node.value].coverage}, and a life can get there (t = {t:.3g})",
                    "Shorten the horizon, limit the formula with `when`, or use a table that has this age. Past a "
                    'table\'s last age, tail = "close" sets q to 1 and tail = "hold" keeps its last rate.',
                    place=use.place,
                )
        if self.reads_certainty(use, t):
            return InputError(
                f"{use.what} reads a table where q is 1, so that the force is infinite, {self.moment(t)}",
                "End the payment before that age with `when`, or use the rate, as in 1 - exp(-table(age)).",
                place=use.place,
            )
        earlier = np.linspace(0.0, t, 20_001)[1:]
        defined = ~np.isnan(self.scope.at(earlier[:, None])(use.formula) + earlier[:, None]).any(axis=1)
        return InputError(
            f"{use.what} is not a number {self.moment(round(earlier[defined].max(initial=0.0), 2))}",
            "Look for 0/0, or the log or root of a negative number, or limit the formula with `when`.",
            place=use.place,
        )
