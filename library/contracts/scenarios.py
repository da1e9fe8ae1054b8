"""What-if scenarios: the reserve under other intensities, amounts, interest or parameters, with the premium held."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field

import pandas as pd

from ..errors import InputError, suggest
from ..formulas.tree import Formula
from .case import Case
from .contract import jumps_of
from .edits import Reserves, compose, with_amounts, with_intensities, with_spread
from .keys import Jump, label, read_jumps
from .transitions import Transition

_LARGEST_SHIFT_BP = 10_000
CHANGE = ContextVar("change", default="the base")


@dataclass(frozen=True)
class Scenario:
    """`scale` multiplies the intensities of transitions, such as "active -> dead", or the payments of products.

    `curve_shift_bp` is added to every continuously compounded rate, and `parameters` replace the contract's.
    """

    name: str
    _: KW_ONLY
    scale: Mapping[str, float] = field(default_factory=dict)
    curve_shift_bp: float = 0.0
    parameters: Mapping[str, float | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError("the scenario has no name", "Give it one, in quotes.", place="name")
        for key, factor in self.scale.items():
            if not (isinstance(factor, numbers.Real) and 0 <= factor < math.inf):
                cure = "Give a factor of 0 or more: 1.15 for a rise of 15%, 0.8 for a fall of 20%."
                raise InputError(f"'{key}' is scaled by {factor!r}", cure, place="scale")
        if not (isinstance(self.curve_shift_bp, numbers.Real) and abs(self.curve_shift_bp) <= _LARGEST_SHIFT_BP):
            cure = f"Give basis points, up to {_LARGEST_SHIFT_BP:,} either way."
            raise InputError(f"the shift is {self.curve_shift_bp!r}", cure, place="curve_shift_bp")


def _check(scenario: Scenario, case: Case, premium: str | None = None, used_elsewhere: Collection[str] = ()) -> None:
    _factors(scenario, case)
    known = {name: value for name, value in case.contract.parameters.items() if name != premium}
    used = {name for _, formula in case.formulas() for name in formula.names}
    for name, value in scenario.parameters.items():
        place = f"parameters.{name}"
        if name == premium:
            raise InputError("the premium stays at its base value", "Scale its product instead.", place=place)
        if name not in known:
            cure = f"{suggest(name, known)} A scenario changes names under [parameters].".strip()
            raise InputError(f"unknown parameter '{name}'", cure, place=place)
        if isinstance(value, str) != isinstance(known[name], str):
            cure = f"Give {'text' if isinstance(known[name], str) else 'a number'}, as in the base."
            raise InputError(f"{value!r} cannot replace {known[name]!r}", cure, place=place)
        if name not in used and name not in used_elsewhere:
            raise InputError(f"no formula uses '{name}', so this changes nothing", "Remove it.", place=place)


def _factors(scenario: Scenario, case: Case) -> dict[Jump | str, float]:
    pairs = jumps_of(case.contract)
    factors: dict[Jump | str, float] = {}
    for key, factor in scenario.scale.items():
        target = read_jumps(key)[0] if key.count("->") == 1 and key not in case.contract.products else key
        if target not in (*pairs, *case.contract.products):
            cure = suggest(key, [*map(label, pairs), *case.contract.products])
            raise InputError(f"'{key}' is neither a transition nor a product", cure, place="scale")
        if target in factors:
            raise InputError(f"'{key}' is scaled twice", "Remove one.", place="scale")
        factors[target] = factor
    return factors


def apply_scenario(scenario: Scenario, case: Case) -> Case:
    factors = _factors(scenario, case)

    def scaled(term: Transition, pair: Jump) -> Formula | None:
        return compose("a * b", a=factors[pair], b=term.intensity) if pair in factors else None

    case = with_amounts(with_intensities(case, scaled), lambda payment: factors.get(payment.product))
    return (with_spread(case, scenario.curve_shift_bp / 1e4) if scenario.curve_shift_bp else case).with_parameters(
        scenario.parameters
    )


def describe_scenario(scenario: Scenario) -> str:
    parts = [f"{key} times {factor:g}" for key, factor in scenario.scale.items()]
    parts += [f"continuous rates {scenario.curve_shift_bp:+g} bp"] if scenario.curve_shift_bp else []
    return "; ".join([*parts, *(f"{name} = {value!r}" for name, value in scenario.parameters.items())]) or "no change"


@contextmanager
def under(what: str) -> Iterator[None]:
    """Name the change to the case that is being valued, in progress lines and in an input error."""
    token = CHANGE.set(what)
    try:
        yield
    except InputError as error:
        error.problem = f"under {what}, {error.problem}"
        raise
    finally:
        CHANGE.reset(token)


def check_scenarios(
    case: Case, scenarios: Sequence[Scenario], premium: str | None = None, used_elsewhere: Collection[str] = ()
) -> None:
    """`used_elsewhere` are parameters that something outside the case may read."""
    for number, scenario in enumerate(scenarios, 1):
        try:
            if scenario.name in [earlier.name for earlier in scenarios[: number - 1]]:
                raise InputError(f"two scenarios are called '{scenario.name}'", "Rename one.", place="name")
            _check(scenario, case, premium, used_elsewhere)
        except InputError as error:
            error.place = f"scenarios[{number}].{error.place}"
            raise


def scenario_effects(case: Case, scenarios: Sequence[Scenario], reserves: Reserves) -> pd.DataFrame:
    """The reserve under each scenario, and its change from the base."""
    check_scenarios(case, scenarios)
    base, rows = reserves(case), []
    for scenario in scenarios:
        with under(f"the scenario '{scenario.name}'"):
            changed = reserves(apply_scenario(scenario, case))
        rows.append((float(changed.sum()), float((changed - base).sum())))
    index = pd.Index([scenario.name for scenario in scenarios], name="scenario")
    return pd.DataFrame(rows, index, ["reserve", "change"])
