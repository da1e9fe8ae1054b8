"""Everything that one valuation needs: a contract, a policy, an interest basis and a date."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, located
from ..formulas.check import check_formula
from ..formulas.evaluate import Scope, calendar_time
from ..formulas.parse import parse
from ..formulas.tree import Formula
from ..interest.chains.chain import dynamics_of
from ..rules.horizons import horizon_faults
from .contract import Contract, check_new_name, state_number
from .interest_basis import GivenInterest, Interest, as_chain, given_forces, given_formulas
from .payment_kinds import Kind
from .payments import kind_of
from .policy import Policy
from .table_calls import check_calls
from .transitions import ParsedTransition, parsed_transition


@dataclass(frozen=True)
class Case:
    contract: Contract
    policy: Policy
    interest: Interest
    valuation_date: datetime.date | None = None

    def __post_init__(self) -> None:
        if self.valuation_date is not None and type(self.valuation_date) is not datetime.date:
            try:
                day = datetime.datetime.fromisoformat(str(self.valuation_date).strip()).date()
            except ValueError:
                cure = "Give a date, or text with the year first, as in 2024-12-31."
                raise InputError(f"it is {self.valuation_date!r}", cure, place="valuation_date") from None
            object.__setattr__(self, "valuation_date", day)

    @property
    def transitions(self) -> list[ParsedTransition]:
        return [parsed_transition(transition) for transition in self.contract.transitions]

    @property
    def payments(self) -> list[Kind]:
        return [kind_of(payment) for payment in self.contract.payments]

    @property
    def state(self) -> int:
        """The number of the policy's state."""
        return 0 if self.policy.state is None else state_number(self.contract, self.policy.state, "policy.state")

    @property
    def horizon_formula(self) -> Formula:
        return parse(self.policy.horizon)

    @property
    def forces(self) -> list[Formula]:
        """The force of interest in each state. Under a curve or a chain it is the name `r`."""
        if isinstance(self.interest, GivenInterest):
            return given_forces(self.interest, self.contract.states)
        return [parse("r")] * len(self.contract.states)

    def with_parameters(self, values: Mapping[str, float | str]) -> Case:
        return replace(self, contract=replace(self.contract, parameters={**self.contract.parameters, **values}))

    def formulas(self) -> Iterator[tuple[str, Formula]]:
        """Every formula, with its place in a run file."""
        yield from self.contract_formulas()
        yield from self.setting_formulas()

    def contract_formulas(self) -> Iterator[tuple[str, Formula]]:
        """The formulas of the transitions and the payments, which may read the short rate."""
        for number, transition in enumerate(self.transitions, 1):
            yield from ((f"model.transitions[{number}].{key}", formula) for key, formula in transition.formulas.items())
        for number, payment in enumerate(self.payments, 1):
            yield from ((f"payments[{number}].{key}", formula) for key, formula in payment.formulas().items())

    def setting_formulas(self) -> Iterator[tuple[str, Formula]]:
        """The formulas of the horizon and of given interest, which may not."""
        yield "policy.horizon", self.horizon_formula
        if isinstance(self.interest, GivenInterest):
            yield from ((f"interest.{key}", formula) for key, formula in given_formulas(self.interest).items())

    def check(self, *, premium: str | None = None, numbers: Collection[str] = (), texts: Collection[str] = ()) -> None:
        """Check every name, doing no numerical work. `numbers` and `texts` are a policy file's columns."""
        contract = self.contract
        _ = self.state, as_chain(self.interest), self.forces  # each checks what it reads
        all_texts = {name for name, value in contract.parameters.items() if isinstance(value, str)} - {*numbers}
        all_texts |= {*texts}
        all_numbers = {"t", "age", "duration", *contract.parameters, *numbers} - all_texts
        all_numbers |= {"year"} if self.valuation_date else set()
        if premium is not None:
            check_new_name(premium, "premium.parameter")
            if not any(premium in formula.names for _, formula in self.formulas()):
                raise InputError(
                    f"no formula uses '{premium}', so no value of it can balance the contract",
                    f'Use it in a payment, as in rate = "-{premium}".',
                    place="premium.parameter",
                )
            all_numbers.add(premium)
            all_texts.discard(premium)
        for formulas, names in (
            (self.contract_formulas(), all_numbers | {"r"}),
            (self.setting_formulas(), all_numbers),
        ):
            for place, formula in formulas:
                with located(place=place):
                    check_formula(formula, names, all_texts, contract.tables)
                    check_calls(formula, contract.tables)
                    self._check_years(formula)

    def _check_years(self, formula: Formula) -> None:
        for name in formula.tables:
            if self.contract.tables[name].needs_year and not self.valuation_date:
                raise InputError(f"the table '{name}' improves with the calendar year", "Set valuation_date.")

    def scope(self, columns: Mapping[str, Any] | None = None) -> Scope:
        """The names of this case; a book passes its `columns`, as arrays, over them."""
        values = {**self.contract.parameters, "age": float(self.policy.age), "duration": float(self.policy.duration)}
        if self.valuation_date:
            values["year"] = calendar_time(self.valuation_date)
        chain = as_chain(self.interest)
        dynamics = None if chain is None else dynamics_of(chain)
        return Scope({**values, **(columns or {})}, self.contract.tables, dynamics)

    def horizon(self) -> float:
        years = float(self.scope().at(0.0)(self.horizon_formula))
        for fault in horizon_faults(np.array([years])).values():
            raise fault.error()
        return max(years, 0.0)
