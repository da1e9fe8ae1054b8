"""The stresses of Articles 137 to 143, each as a changed case."""

from __future__ import annotations

from collections.abc import Collection

from ...contracts.case import Case
from ...contracts.edits import Stress, compose, with_scaled_amounts, with_scaled_intensities, with_stressed_exits
from ...contracts.keys import Jump
from ...formulas.tree import Formula, number
from ...numerics.tolerances import INSTANT
from .parameters import SolvencySettings

# The intensity of a rate of 100% is infinite, so a stress raises a rate no further than this.
HIGHEST_RATE = 0.99
# The `risk` tags that each sub-module stresses.
TAGS = {
    "mortality": {"mortality"},
    "longevity": {"mortality"},
    "disability": {"disability", "recovery"},
    "expense": {"expense"},
    "revision": {"revision"},
    "lapse": {"lapse"},
    "catastrophe": {"mortality"},
}


def risk_tags(case: Case) -> set[str]:
    """Every `risk` that a transition or a payment of `case` has."""
    of_transitions = {entry.risk for entry in case.transitions if entry.risk}
    of_payments = {payment.risk for payment in case.payments if payment.risk}
    return of_transitions | of_payments


def _rate(intensity: Formula) -> Formula:
    """The yearly rate, `q = 1 - exp(-intensity)`."""
    return Formula("negate", Formula("expm1", Formula("negate", intensity)))


def _intensity(rate: Formula) -> Formula:
    """`-log(1 - rate)`."""
    return Formula("negate", Formula("log1p", Formula("negate", rate)))


def _raised(intensity: Formula, template: str, size: float) -> Formula:
    """The intensity whose rate is `template`, a formula in the old rate `q` and `size`. It is never lowered."""
    rate = compose(f"min({template}, highest)", q=_rate(intensity), size=size, highest=HIGHEST_RATE)
    return compose("max(old, new)", old=intensity, new=_intensity(rate))


def _lowered(intensity: Formula, rate: Formula) -> Formula:
    """A rate of 100% closes a table, and stays."""
    if not intensity.tables:
        return _intensity(rate)
    return compose("where(old >= instant, old, new)", old=intensity, instant=INSTANT, new=_intensity(rate))


class Stresses:
    """Each method gives the case under one stress.

    Args:
        case: The base.
        settings: The parameter set, and how its stresses are applied.
    """

    def __init__(self, case: Case, settings: SolvencySettings) -> None:
        self.case = case
        self.settings = settings
        self.parameters = settings.chosen()
        self.sizes = self.parameters.stresses
        self.on_rates = settings.applied_to == "rate"
        self._tags = risk_tags(case)

    def reaches(self, module: str) -> bool:
        """Whether anything is tagged for this sub-`module`."""
        return bool(TAGS[module] & self._tags)

    @property
    def mass_lapse_share(self) -> float:
        """The share of the policies that leave in the mass lapse (Article 142)."""
        return self.sizes["mass_lapse_group_pension_funds" if self.settings.group_pension_funds else "mass_lapse"]

    def mortality(self) -> Case:
        """Mortality rises for good (Article 137)."""
        return with_stressed_exits(self.case, "mortality", self._times(1 + self.sizes["mortality"]))

    def longevity(self) -> Case:
        """Mortality falls for good (Article 138)."""
        return with_stressed_exits(self.case, "mortality", self._times(1 - self.sizes["longevity"]))

    def catastrophe(self) -> Case:
        """Mortality rises by a fixed amount for one year (Article 143)."""
        size = self.sizes["catastrophe"]

        def stress(old: Formula) -> Formula:
            new = _raised(old, "q + size", size) if self.on_rates else compose("old + size", old=old, size=size)
            return compose("where(t < 1, new, old)", new=new, old=old)

        return with_stressed_exits(self.case, "mortality", stress)

    def disability(self) -> Case:
        """Disablement rises, most in the first year, and recovery falls (Article 139)."""
        first, later = 1 + self.sizes["disability_first_year"], 1 + self.sizes["disability_later"]
        factors: dict[str | None, Formula] = {
            "disability": compose("where(t < 1, first, later)", first=first, later=later),
            "recovery": number(1 - self.sizes["recovery"]),
        }
        return with_scaled_intensities(self.case, lambda entry, _: factors.get(entry.risk))

    def expense(self) -> Case:
        """Expenses rise, and so does their inflation (Article 140)."""
        growth = 1 + self.sizes["expense_inflation"] / (1 + self.settings.assumed_inflation)
        factor = compose("level * growth**t", level=1 + self.sizes["expense"], growth=growth)
        return self._with_scaled_payments("expense", factor)

    def revision(self) -> Case:
        """Annuities that can be revised rise (Article 141)."""
        return self._with_scaled_payments("revision", number(1 + self.sizes["revision"]))

    def lapse_up(self, options: Collection[Jump]) -> Case:
        """The use of these `options` rises for good (Article 142)."""
        return self._each_option(options, self._times(1 + self.sizes["lapse_up"]))

    def lapse_down(self, options: Collection[Jump]) -> Case:
        """The use of these `options` falls for good, by no more than a limit (Article 142)."""
        kept, limit = 1 - self.sizes["lapse_down"], self.sizes["lapse_down_limit"]

        def stress(old: Formula) -> Formula:
            if self.on_rates:
                return _lowered(old, compose("max(kept * q, q - limit)", kept=kept, q=_rate(old), limit=limit))
            return compose("max(kept * old, -log(exp(-old) + limit))", kept=kept, old=old, limit=limit)

        return self._each_option(options, stress)

    def _with_scaled_payments(self, risk: str, factor: Formula) -> Case:
        return with_scaled_amounts(self.case, lambda payment: factor if payment.risk == risk else None)

    def _times(self, factor: float) -> Stress:
        def stress(old: Formula) -> Formula:
            if not self.on_rates:
                return compose("factor * old", factor=factor, old=old)
            if factor > 1:
                return _raised(old, "size * q", factor)
            return _lowered(old, compose("factor * q", factor=factor, q=_rate(old)))

        return stress

    def _each_option(self, options: Collection[Jump], stress: Stress) -> Case:
        case = self.case
        for option in options:
            case = with_stressed_exits(case, "lapse", stress, [option])
        return case
