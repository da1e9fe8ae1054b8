"""Everything that one valuation needs: a contract, a policy, an interest basis and a date."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, located, suggest
from ..formulas.check import check_formula
from ..formulas.evaluate import Scope, calendar_time
from ..formulas.named import used_by
from ..formulas.parse import parse
from ..formulas.tree import OWN_RESERVE, Formula, ReserveOf
from ..interest.chains.chain import dynamics_of
from ..rules.horizons import horizon_faults
from .basis_checks import check_basis, check_no_circle
from .contract import Contract, check_new_name, factors_of, state_number
from .interest_basis import GivenInterest, Interest, as_chain, given_forces, given_formulas
from .keys import check_date_condition, within
from .payment_kinds import Kind
from .payments import kind_of
from .policy import Policy
from .resolution import Resolver
from .scaled import scaled_for_basis
from .table_calls import check_calls
from .transitions import ParsedTransition, parsed_transition


@dataclass(frozen=True)
class AsStated:
    """What a case was before any edit, which is where its bases begin. Only the `parameters` follow changes."""

    contract: Contract
    interest: Interest
    parameters: Mapping[str, float | str]


@dataclass(frozen=True)
class Case:
    """Its formulas are resolved, as `resolution` describes. `basis` names the one that it is on, if any.

    `replace` gives an edited case, which remembers what was first `stated`. Build a new one for another contract.
    """

    contract: Contract
    policy: Policy
    interest: Interest
    valuation_date: datetime.date | None = None
    basis: str | None = None
    stated: AsStated | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.valuation_date is not None and type(self.valuation_date) is not datetime.date:
            try:
                day = datetime.datetime.fromisoformat(str(self.valuation_date).strip()).date()
            except ValueError:
                cure = "Give a date, or text with the year first, as in 2024-12-31."
                raise InputError(f"it is {self.valuation_date!r}", cure, place="valuation_date") from None
            object.__setattr__(self, "valuation_date", day)
        object.__setattr__(self, "stated", self._as_stated)

    @property
    def _as_stated(self) -> AsStated:
        return self.stated or AsStated(self.contract, self.interest, self.contract.parameters)

    @cached_property
    def _resolve(self) -> Resolver:
        return Resolver(self.contract, self.basis)

    def _resolving(self, section: str) -> Callable[[str, Formula], Formula]:
        return lambda key, formula: self._resolve(formula, f"{section}.{key}")

    @cached_property
    def transitions(self) -> Sequence[ParsedTransition]:
        return [
            parsed_transition(transition).rewritten(self._resolving(f"model.transitions[{number}]"))
            for number, transition in enumerate(self.contract.transitions, 1)
        ]

    @cached_property
    def payments(self) -> Sequence[Kind]:
        return [
            kind_of(payment).rewritten(self._resolving(f"payments[{number}]"))
            for number, payment in enumerate(self.contract.payments, 1)
        ]

    @property
    def fixed(self) -> frozenset[str]:
        """The parameters that its basis fixes. No change of a parameter, and no column of a book, replaces them."""
        return frozenset(() if self.basis is None else self.contract.bases[self.basis].parameters)

    @property
    def state(self) -> int:
        """The number of the policy's state."""
        return 0 if self.policy.state is None else state_number(self.contract, self.policy.state, "policy.state")

    @property
    def horizon_formula(self) -> Formula:
        return self._resolve(parse(self.policy.horizon), "policy.horizon")

    @property
    def forces(self) -> list[Formula]:
        """The force of interest in each state. Under a curve or a chain it is the name `r`."""
        if isinstance(self.interest, GivenInterest):
            return [self._resolve(force, "interest") for force in given_forces(self.interest, self.contract.states)]
        return [parse("r")] * len(self.contract.states)

    def with_parameters(self, values: Mapping[str, float | str]) -> Case:
        contract = replace(self.contract, parameters={**self.contract.parameters, **self._unfixed(values)})
        stated = replace(self._as_stated, parameters={**self._as_stated.parameters, **values})
        return replace(self, contract=contract, stated=stated)

    def _unfixed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        fixed = self.fixed
        return {name: value for name, value in values.items() if name not in fixed}

    def on_basis(self, name: str) -> Case:
        """The same policy on the basis of that name. Of the edits to this case, only parameters reach it."""
        stated, bases = self._as_stated, self.contract.bases
        if name not in bases:
            raise InputError(
                f"unknown basis '{name}'", f"{suggest(str(name), bases)} Or define it under [bases].".strip()
            )
        basis = bases[name]
        contract = scaled_for_basis(stated.contract, factors_of(stated.contract, basis.scale))
        contract = replace(contract, parameters={**stated.parameters, **basis.parameters})
        interest = stated.interest if basis.interest is None else basis.interest
        return replace(self, contract=contract, interest=interest, basis=name)

    @property
    def reserves(self) -> frozenset[ReserveOf]:
        """Those that its formulas read."""
        return frozenset(reserve for _, formula in self.contract_formulas() for reserve in formula.reserves)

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
        """The formulas of the horizon and of given interest, the bases' too, which may not."""
        yield "policy.horizon", self.horizon_formula
        of_bases = {f"bases.{name}.interest": basis.interest for name, basis in self.contract.bases.items()}
        for section, interest in {"interest": self.interest, **of_bases}.items():
            for key, formula in given_formulas(interest).items() if isinstance(interest, GivenInterest) else ():
                yield f"{section}.{key}", self._resolve(formula, f"{section}.{key}")

    def named_formulas(self) -> dict[str, Formula]:
        """The named formulas that are used, each after those that it uses."""
        contract, interests = self.contract, [self.interest, *(b.interest for b in self.contract.bases.values())]
        written = [parse(self.policy.horizon)]
        written += [f for entry in contract.transitions for f in parsed_transition(entry).formulas.values()]
        written += [f for payment in contract.payments for f in kind_of(payment).formulas().values()]
        written += [
            f for given in interests if isinstance(given, GivenInterest) for f in given_formulas(given).values()
        ]
        used = used_by(written, {name: parse(source) for name, source in contract.formulas.items()})
        return {name: formula for name, formula in self._resolve.named.items() if name in used}

    def check(self, *, premium: str | None = None, numbers: Collection[str] = (), texts: Collection[str] = ()) -> None:
        """Check every name, doing no numerical work. `numbers` and `texts` are a policy file's columns."""
        contract = self.contract
        _ = self.state, as_chain(self.interest), self.forces  # each checks what it reads
        all_texts = {name for name, value in contract.parameters.items() if isinstance(value, str)} - {*numbers}
        all_texts |= {*texts}
        all_numbers = {"t", "age", "duration", *contract.parameters, *numbers} - all_texts
        all_numbers |= {"year"} if self.valuation_date else set()
        if premium is not None:
            self._check_premium(premium)
            all_numbers.add(premium)
            all_texts.discard(premium)
        named = [(f"formulas.{name}", formula) for name, formula in self.named_formulas().items()]
        for formulas, names in (
            (named, all_numbers | {"r"}),
            (self.contract_formulas(), all_numbers | {"r"}),
            (self.setting_formulas(), all_numbers),
        ):
            for place, formula in formulas:
                with located(place=place):
                    self._check_bare_names(formula, names | all_texts)
                    check_formula(formula, names, all_texts, contract.tables, may_be_text=formulas is named)
                    check_calls(formula, contract.tables)
                    self._check_years(formula)
        self._check_reserves()
        for name, basis in contract.bases.items():
            with within(f"bases.{name}"):
                check_basis(basis, contract.states, all_numbers, all_texts, premium)
        check_no_circle({name: dict(self.on_basis(name).contract_formulas()) for name in contract.bases})

    def _check_premium(self, premium: str) -> None:
        check_new_name(premium, "premium.parameter")
        if premium in self.contract.formulas:
            raise InputError(f"'{premium}' is also a formula", "Rename one of them.", place="premium.parameter")
        if not any(premium in formula.names for _, formula in self.formulas()):
            raise InputError(
                f"no formula uses '{premium}', so no value of it can balance the contract",
                f'Use it in a payment, as in rate = "-{premium}".',
                place="premium.parameter",
            )

    def _check_bare_names(self, formula: Formula, known: Set[str]) -> None:
        """Refuse a name without brackets that needs them, and the reverse."""
        contract = self.contract
        for name in sorted((formula.names - known) & {OWN_RESERVE, *contract.bases} - contract.tables.keys()):
            raise InputError(f"'{name}' needs a state", f"Write {name}('{contract.states[0]}').")
        for name in sorted(formula.tables & contract.formulas.keys()):
            raise InputError(f"the formula '{name}' takes no arguments", "Write its name without brackets.")

    def _check_reserves(self) -> None:
        for place, formula in self.setting_formulas():
            for reserve in sorted(map(str, formula.reserves)):
                cure = "A reserve depends on the horizon and on interest: write this formula without it."
                raise InputError(f"`{reserve}` cannot be used here", cure, place=place)
        for place, formula in self.contract_formulas():
            if place.endswith(".at"):
                check_date_condition(formula, place)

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
        return Scope({**values, **self._unfixed(columns or {})}, self.contract.tables, dynamics)

    def horizon(self) -> float:
        years = float(self.scope().at(0.0)(self.horizon_formula))
        for fault in horizon_faults(np.array([years])).values():
            raise fault.error()
        return max(years, 0.0)
