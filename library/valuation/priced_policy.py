"""What every question to a valuation needs: the priced case, its solver, checked arguments and the warnings."""

from __future__ import annotations

import datetime
import functools
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Concatenate, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..contracts.case import Case
from ..contracts.contract import Contract, state_number
from ..contracts.interest_basis import Interest
from ..contracts.interest_slips import curve_warnings
from ..contracts.likely_slips import doubts, unstated_age
from ..contracts.policy import Policy
from ..errors import InputError, ThieleWarning, suggest
from ..numerics.arrays import Floats
from ..numerics.tolerances import SAME_TIME
from ..solvers.single.moment_series import is_unknown, select_legs
from ..solvers.single.probabilities import occupancy
from ..solvers.single.process import NumericProcess
from ..solvers.single.solver import Solver
from ..solvers.single.tabulate import build_process
from ..solvers.single.yearly import year_ends
from .premium import Premium, solve_premium

Names = str | Sequence[str] | None
_Self = TypeVar("_Self", bound="Base")
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def announcing(
    method: Callable[Concatenate[_Self, _Arguments], _Result],
) -> Callable[Concatenate[_Self, _Arguments], _Result]:
    """Pass on to Python's `warnings` whatever the method adds to the valuation's."""

    @functools.wraps(method)
    def announced(self: _Self, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        result = method(self, *args, **kwargs)
        for warning in () if self._quiet else self.warnings:
            if warning not in self._announced:
                self._announced.add(warning)
                warnings.warn(warning, ThieleWarning, stacklevel=2)
        return result

    return announced


def check_tolerance(tolerance: float) -> float:
    if not (isinstance(tolerance, numbers.Real) and 1e-12 <= tolerance <= 1e-2):
        raise InputError(f"the tolerance is {tolerance!r}", "Give 1e-12 to 1e-2.", place="outputs.tolerance")
    return float(tolerance)


class Base:
    def __init__(
        self,
        contract: Contract,
        policy: Policy,
        interest: Interest,
        *,
        premium: str | None = None,
        pricing: Interest | None = None,
        valuation_date: datetime.date | None = None,
        tolerance: float = 1e-7,
    ) -> None:
        for given, kind in ((contract, Contract), (policy, Policy)):
            if not isinstance(given, kind):
                raise InputError(f"{given!r} is not a {kind.__name__}", "Give a contract, a policy, then interest.")
        if pricing is not None and premium is None:
            raise InputError("there is a basis for pricing but no premium to solve", "Name it in `premium`.")
        self._given = Case(contract, policy, interest, valuation_date)
        self._pricing = self._given if pricing is None else Case(contract, policy, pricing, valuation_date)
        self._given.check(premium=premium)
        if pricing is not None:
            self._pricing.check(premium=premium)
        self._parameter = premium
        self._tolerance = check_tolerance(tolerance)
        self._quiet = False
        self._announced: set[str] = set()

    @classmethod
    def _of(
        cls, case: Case, *, premium: str | None = None, pricing: Interest | None = None, tolerance: float = 1e-7
    ) -> Self:
        """A valuation whose caller reports its `warnings`."""
        valuation = cls(
            case.contract,
            case.policy,
            case.interest,
            premium=premium,
            pricing=pricing,
            valuation_date=case.valuation_date,
            tolerance=tolerance,
        )
        valuation._quiet = True
        return valuation

    @property
    def horizon(self) -> float:
        """The years from the valuation to the last payment that is counted."""
        return math.inf if self._process.perpetual else self._process.horizon

    @property
    def accuracy(self) -> dict[str, float]:
        """The tolerance, and the largest estimated relative errors of the means and higher moments given so far."""
        return {"tolerance": self._tolerance, **self._solver.errors}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user of the figures given so far should know."""
        solved = self._premium.warnings if self._premium else ()
        return tuple(dict.fromkeys((*self._doubts, *solved, *self._unpaid, *self._solver.warnings)))

    @cached_property
    def _doubts(self) -> list[str]:
        bases = [self._given.interest, self._pricing.interest]
        found = [warning for basis in bases for warning in curve_warnings(basis, self.horizon)]
        tables = [warning for table in self._given.contract.tables.values() for warning in table.warnings]
        return [*found, *tables, *doubts(self._given), *unstated_age(self._given)]

    @cached_property
    def _unpaid(self) -> list[str]:
        """Benefits that the horizon cuts off, unless nobody lives that long."""
        process = self._process
        if not process.unpaid:
            return []
        last = occupancy(Solver(process), np.array([process.horizon]))[0]
        return [warning for warning, owed in process.unpaid if last[owed].sum() > self._tolerance / 100]

    @cached_property
    def _premium(self) -> Premium | None:
        return None if self._parameter is None else solve_premium(self._pricing, self._parameter, self._tolerance)

    @cached_property
    def _case(self) -> Case:
        """The case with its premium fixed."""
        if self._parameter is None or self._premium is None:
            return self._given
        return self._given.with_parameters({self._parameter: self._premium.value})

    @cached_property
    def _solver(self) -> Solver:
        return Solver(build_process(self._case), self._tolerance)

    @property
    def _process(self) -> NumericProcess:
        return self._solver.process

    @property
    def _state_names(self) -> list[str]:
        return list(self._given.contract.states)

    @property
    def _product_names(self) -> list[str]:
        return list(self._given.contract.products)

    def _times(self, times: ArrayLike | None, place: str = "outputs.times") -> Floats:
        """These times, checked; or by default a grid for charts."""
        process = self._process
        if times is None:
            ends = year_ends(process)
            ends = ends[ends <= process.horizon / 2] if process.perpetual else ends
            parts = max(1, math.ceil(24 / max(ends.size, 1)))
            return np.unique(np.append(np.arange(ends.size * parts) / parts, ends).clip(max=ends.max(initial=0.0)))
        values = np.atleast_1d(np.asarray(times, dtype=float))
        if values.ndim != 1 or not 1 <= values.size <= limits.OUTPUT_TIMES:
            raise InputError(f"there are {values.size} times", f"Give 1 to {limits.OUTPUT_TIMES}.", place=place)
        last = process.horizon
        if process.perpetual:
            last = limits.HORIZON_YEARS if process.repeats_yearly else last / 2
        for time in values[~((values >= 0) & (values <= last + SAME_TIME))]:
            raise InputError(
                f"the time {time:g} is not between 0 and {last:.6g}",
                "Times are years from the valuation, not ages, and end at the horizon.",
                place=place,
            )
        return values

    def _origin(self, time: float, state: str | None) -> tuple[float, int]:
        """The time and the state on which a figure is conditional. The state defaults to the policy's."""
        process, times = self._process, self._times(time, "time")
        index = process.state if state is None else state_number(self._given.contract, state, "state")
        if is_unknown(process, times)[0, index]:
            raise InputError(
                f"a life that is '{self._state_names[index]}' at t = {time:g} can reach an age that a table lacks",
                "Shorten the horizon, or use a table that has every age.",
                place="state",
            )
        return float(process.snap(times)[0]), index

    def _until(self, until: float | None, time: float) -> Floats | None:
        if until is not None and not until >= time:
            raise InputError(f"{until:g} comes before the time {time:g}", "Give a later time.", place="until")
        if until is None or until >= self.horizon:
            return None
        return np.array([until], dtype=float)

    def _legs(self, products: Names, states: Names = None) -> Floats:
        chosen = self._known(states, self._state_names, "state")
        return select_legs(
            self._process,
            self._known(products, self._product_names, "product"),
            None if chosen is None else [self._state_names.index(state) for state in chosen],
        )

    @staticmethod
    def _known(names: str | Iterable[str] | None, known: list[str], what: str) -> list[str] | None:
        if names is None:
            return None
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            if name not in known:
                raise InputError(f"unknown {what} '{name}'", suggest(str(name), known))
        return names

    @staticmethod
    def _order(order: int, lowest: int = 1) -> int:
        if not (isinstance(order, numbers.Integral) and lowest <= order <= limits.ORDER):
            cure = f"Give a whole number from {lowest} to {limits.ORDER}."
            raise InputError(f"the order is {order!r}", cure, place="outputs.moments")
        return int(order)
