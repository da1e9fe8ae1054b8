"""The stresses of Articles 137 to 143, 166 and 167, each as a changed case."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Literal

import numpy as np

from ...contracts.case import Case
from ...contracts.edits import compose, with_amounts, with_intensities, with_stressed_exits
from ...contracts.interest_basis import GivenInterest, given_forces
from ...contracts.keys import Jump, label
from ...contracts.payments import kind_of
from ...contracts.transitions import Transition, parsed_transition
from ...formulas.tree import ONE, Formula, number
from ...interest.chains.chain import Chain, on_curve
from ...interest.curves.curve import Curve
from ...interest.curves.shocks import eiopa_shocked
from ...numerics.tolerances import CERTAIN, INSTANT
from ...rules.timing import ADVANCE
from .parameters import SolvencySettings

# The intensity of a rate of 100% is infinite, so a stress raises a rate no further than this.
HIGHEST_RATE = 0.99
# A mass lapse happens within this many years of the valuation.
_AT_ONCE = 2.5e-7


def _rate(intensity: Formula) -> Formula:
    return Formula("negate", Formula("expm1", Formula("negate", intensity)))


def _intensity(rate: Formula) -> Formula:
    return Formula("negate", Formula("log1p", Formula("negate", rate)))


def _raised(intensity: Formula, template: str, size: float) -> Formula:
    rate = compose(f"min({template}, highest)", q=_rate(intensity), size=size, highest=HIGHEST_RATE)
    return compose("max(old, new)", old=intensity, new=_intensity(rate))


def _lowered(intensity: Formula, rate: Formula) -> Formula:
    """A rate of 100% closes a table, and stays."""
    if not intensity.tables:
        return _intensity(rate)
    return compose("where(old >= instant, old, new)", old=intensity, instant=INSTANT, new=_intensity(rate))


class Stresses:
    def __init__(self, case: Case, settings: SolvencySettings) -> None:
        self.case = case
        self.settings = settings
        self.parameters = settings.chosen()
        self.sizes = self.parameters.stresses
        self.on_rates = settings.applied_to == "rate"

    def mortality(self) -> Case:
        return with_stressed_exits(self.case, "mortality", self._times(1 + self.sizes["mortality"]))

    def longevity(self) -> Case:
        return with_stressed_exits(self.case, "mortality", self._times(1 - self.sizes["longevity"]))

    def catastrophe(self) -> Case:
        size = self.sizes["catastrophe"]

        def stress(old: Formula) -> Formula:
            new = _raised(old, "q + size", size) if self.on_rates else compose("old + size", old=old, size=size)
            return compose("where(t < 1, new, old)", new=new, old=old)

        return with_stressed_exits(self.case, "mortality", stress)

    def disability(self) -> Case:
        first, later = 1 + self.sizes["disability_first_year"], 1 + self.sizes["disability_later"]
        factors = {
            "disability": compose("where(t < 1, first, later)", first=first, later=later),
            "recovery": number(1 - self.sizes["recovery"]),
        }
        return with_intensities(
            self.case,
            lambda term, _: compose("a * b", a=factors[term.risk], b=term.intensity) if term.risk in factors else None,
        )

    def expense(self) -> Case:
        growth = 1 + self.sizes["expense_inflation"] / (1 + self.settings.assumed_inflation)
        factor = compose("level * growth**t", level=1 + self.sizes["expense"], growth=growth)
        return with_amounts(self.case, lambda payment: factor if payment.risk == "expense" else None)

    def revision(self) -> Case:
        factor = 1 + self.sizes["revision"]
        return with_amounts(self.case, lambda payment: factor if payment.risk == "revision" else None)

    def lapse_up(self, options: Collection[Jump]) -> Case:
        return self._each_option(options, self._times(1 + self.sizes["lapse_up"]))

    def lapse_down(self, options: Collection[Jump]) -> Case:
        kept, limit = 1 - self.sizes["lapse_down"], self.sizes["lapse_down_limit"]

        def stress(old: Formula) -> Formula:
            if self.on_rates:
                return _lowered(old, compose("max(kept * q, q - limit)", kept=kept, q=_rate(old), limit=limit))
            return compose("max(kept * old, -log(exp(-old) + limit))", kept=kept, old=old, limit=limit)

        return self._each_option(options, stress)

    def lapse_now(self, option: Jump) -> Case:
        """Every policy whose intensity for this option is positive uses it at once, before instalments in advance."""
        conditions = [
            compose(
                "due and 1e9 * intensity > 0",
                due=parsed_transition(term).formulas.get("when", ONE),
                intensity=term.intensity,
            )
            for term in self.case.contract.transitions
            if term.risk == "lapse" and option in parsed_transition(term).jumps
        ]
        is_open = conditions[0]
        for condition in conditions[1:]:
            is_open = Formula("or", is_open, condition)
        now = compose("t < moment and is_open", moment=_AT_ONCE, is_open=is_open)
        payments = []
        for payment in self.case.contract.payments:
            before, after = (state in kind_of(payment).terms().states for state in option)
            if kind_of(payment).terms().timing != ADVANCE or before == after:
                payments.append(payment)
                continue
            # The jump comes just after today's instalments, so the old state is made to pay those of the new.
            others = [state for state in kind_of(payment).terms().states if state != option[0]]
            when = compose(f"due and {'not ' * before}now", due=kind_of(payment).when or ONE, now=now)
            payments += [replace(payment, state=others)] if others else []
            payments.append(replace(payment, state=option[0], when=when))
        case = replace(self.case, contract=replace(self.case.contract, payments=payments))
        return with_intensities(case, lambda *_: None, extra=[Transition(label(option), CERTAIN, when=now)])

    def interest(self, direction: Literal["up", "down"] | None) -> Case | None:
        """With no direction, the base on the shocked curves' maturities. None where interest is not a curve."""
        interest, curve = self.case.interest, self._curve()
        if curve is None:
            return None
        table = self.parameters.interest
        factors = table[direction] if direction else np.zeros(len(table["maturities"]))
        rise = self.sizes["interest_minimum_rise"]
        curve = eiopa_shocked(curve, direction or "down", table["maturities"], factors, minimum_rise=rise)
        return replace(self.case, interest=on_curve(interest, curve) if isinstance(interest, Chain) else curve)

    def _curve(self) -> Curve | None:
        interest = self.case.interest
        if isinstance(interest, Chain):
            years = np.arange(1.0, 151.0)
            return interest.exact or Curve(years, interest.price(years))
        if not isinstance(interest, GivenInterest):
            return interest
        force, *others = set(given_forces(interest, self.case.contract.states))
        constants = {name for name, value in self.case.contract.parameters.items() if not isinstance(value, str)}
        if others or force.tables or not force.names <= constants:
            return None
        return Curve([1.0], [math.exp(-float(self.case.scope().at(0.0)(force)))])

    def _times(self, factor: float) -> Callable[[Formula], Formula]:
        def stress(old: Formula) -> Formula:
            if not self.on_rates:
                return compose("factor * old", factor=factor, old=old)
            if factor > 1:
                return _raised(old, "size * q", factor)
            return _lowered(old, compose("factor * q", factor=factor, q=_rate(old)))

        return stress

    def _each_option(self, options: Collection[Jump], stress: Callable[[Formula], Formula]) -> Case:
        case = self.case
        for option in options:
            case = with_stressed_exits(case, "lapse", stress, [option])
        return case
