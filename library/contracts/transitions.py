"""The jumps between states, and their intensities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from ..errors import InputError
from ..formulas.parse import FormulaLike
from ..formulas.tree import Formula, only_when
from .keys import Jump, check_choice, label, read_formulas, read_jumps

_RISKS = ("mortality", "disability", "recovery", "lapse")


@dataclass(frozen=True)
class Transition:
    """A jump between two states, with its yearly intensity. Entries for the same jump add up.

    Args:
        transition: "active -> dead", or a list of jumps that share the intensity.
        intensity: A number, a formula, or a Python function whose arguments are named like a formula's names.
        when: A condition, outside which the intensity is 0.
        risk: The Solvency II stress that moves it: "mortality", "disability", "recovery" or "lapse".

    Example:
        >>> death = Transition("alive -> dead", "0.0005 + 10**(0.038 * age - 4.12)", risk="mortality")
    """

    transition: str | Sequence[str]
    intensity: FormulaLike
    _: KW_ONLY
    when: FormulaLike | None = None
    risk: str | None = None

    def __post_init__(self) -> None:
        parsed_transition(self)

    @cached_property
    def _parsed(self) -> ParsedTransition:
        jumps = read_jumps(self.transition)
        for jump in jumps:
            if jump[0] == jump[1]:
                cure = "For events within a state, use a payment with `arrivals`."
                raise InputError(f"'{label(jump)}' goes nowhere", cure, place="transition")
        check_choice(self.risk, _RISKS, "risk")
        return ParsedTransition(jumps, read_formulas(self, ("intensity", "when")), self.risk)


@dataclass(frozen=True)
class ParsedTransition:
    jumps: tuple[Jump, ...]
    formulas: dict[str, Formula]  # by key
    risk: str | None

    @property
    def intensity(self) -> Formula:
        """With its `when`."""
        return only_when(self.formulas.get("when"), self.formulas["intensity"])


def parsed_transition(transition: Transition) -> ParsedTransition:
    return transition._parsed
