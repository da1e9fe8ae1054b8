"""Signs that `duration`, which counts from the policy's issue, is written where the time on claim is meant.

Policy terms, select mortality, indexation and whatever the first state reads too all count from the issue rightly.
"""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace

import numpy as np

from ..formulas.evaluate import Scope
from ..formulas.parse import parse
from ..formulas.tree import ARITHMETIC, COMPARISONS, TIME_IN_STATE, Formula
from ..rules.reachability import reachable
from ..tables.claims import ClaimTable
from ..words import mentions
from .case import Case
from .contract import Contract, defines, jumps_of, named_formulas
from .payments import is_income, kind_of
from .transitions import parsed_transition

_CLAIMS = "sick sickness ill illness disabled disability invalid incapacitated incapacity claim care ltc unemployed"
_PERIODS_OF_A_CLAIM = "deferred deferment deferral elimination claim"
_LONGEST_BENEFIT_PERIOD = 6.0  # in years: a later duration is taken for a policy's term
_DURATION, _AGE_AT_ISSUE = parse("duration"), parse("age - duration")


@dataclass(frozen=True)
class _Written:
    """A formula, with the states in which it is read."""

    place: str
    formula: Formula
    states: Set[str]
    is_intensity: bool = False
    targets: Set[str] = frozenset()


def duration_slips(case: Case) -> Iterator[str]:
    contract = case.contract
    if not any("duration" in formula.names for _, formula in case.contract_formulas()):
        return
    if not (claims := _claim_states(case)):
        return
    written = list(_written(contract))
    of_policy = [each.formula for each in written if contract.states[0] in each.states]
    search = _Search(case, of_policy)
    for each in written:
        if not each.states <= claims:
            continue
        is_recovery = bool(each.states & reachable(each.targets, jumps_of(contract)))
        if (part := search.first_slip(each.formula, each.is_intensity, is_recovery)) is not None:
            yield (
                f"{each.place} has `{part}` in the state '{min(each.states)}', but `duration` counts from the policy's "
                f"issue. For the time since the claim began, write `{TIME_IN_STATE}`. If the time since issue is "
                'meant, give it a name under [formulas], as in since_issue = "duration", and use that.'
            )


def _claim_states(case: Case) -> set[str]:
    """Those that the policy can enter, and that are named like a claim, or pay an income and can be entered again."""
    contract, jumps = case.contract, jumps_of(case.contract)
    ahead = reachable([contract.states[case.state]], jumps)
    entered = {target for source, target in jumps if source in ahead} - {contract.states[0]}
    paid = {state for payment in case.payments if is_income(payment) for state in payment.terms().states}
    recurring = {source for source, target in jumps if source in reachable([target], jumps)}
    claims = {state for state in entered if mentions(state, _CLAIMS) or state in paid & recurring}
    return set() if defines(contract, TIME_IN_STATE) else claims


def _written(contract: Contract) -> Iterator[_Written]:
    """Named formulas are written out, but for those that only give `duration` another name."""
    renamed = {name: 0 for name, source in contract.formulas.items() if parse(source) == _DURATION}
    named = named_formulas(replace(contract, formulas={**contract.formulas, **renamed}))
    for number, entry in enumerate(map(parsed_transition, contract.transitions), 1):
        sources, targets = (frozenset(states) for states in zip(*entry.jumps, strict=True))
        for key, formula in entry.formulas.items():
            is_intensity = key == entry.size_key and entry.risk != "lapse"
            place = f"model.transitions[{number}].{key}"
            yield _Written(place, formula.substitute(named), sources, is_intensity, targets)
    for number, payment in enumerate(map(kind_of, contract.payments), 1):
        terms = payment.terms()
        states = {*terms.states, *(source for source, _ in terms.jumps)}
        for key, formula in payment.formulas().items():
            yield _Written(f"payments[{number}].{key}", formula.substitute(named), states)


class _Search:
    """`of_policy` are the formulas of the first state."""

    def __init__(self, case: Case, of_policy: list[Formula]) -> None:
        self._contract = case.contract
        self._shared = {node for formula in of_policy for node in formula.walk()} - {_DURATION}
        bounds = [bound for node in self._shared if (bound := _bound(node)) is not None]
        self._terms = {self._value(node) for node in (*bounds, *case.horizon_formula.walk())}
        self._terms.add(case.policy.duration + self._value(case.horizon_formula))

    def first_slip(self, node: Formula, is_intensity: bool, is_recovery: bool) -> Formula | None:
        """The part that reads `duration` as if it were the time on claim."""
        if "duration" not in node.names or node in self._shared or node == _AGE_AT_ISSUE:
            return None
        if node.op in COMPARISONS:
            return node if self._is_period_of_claim(_bound(node)) else None
        if node.op == "table" and node.value in self._contract.tables and not is_recovery:
            is_by_claim = isinstance(self._contract.tables[node.value], ClaimTable)
            return node if is_by_claim else None
        if is_intensity and (node == _DURATION or _DURATION in node.args):
            return node
        slips = (self.first_slip(arg, is_intensity, is_recovery) for arg in node.args)
        return next((slip for slip in slips if slip is not None), None)

    def _is_period_of_claim(self, bound: Formula | None) -> bool:
        if bound is None or any(mentions(name, "term issue policy") for name in bound.names):
            return False
        years = self._value(bound)
        is_short = 0 < years < _LONGEST_BENEFIT_PERIOD and years not in self._terms
        return is_short or any(mentions(name, _PERIODS_OF_A_CLAIM) for name in bound.names)

    def _value(self, formula: Formula) -> float:
        """Nan unless numbers and parameters alone give it."""
        numbers = {name: value for name, value in self._contract.parameters.items() if not isinstance(value, str)}
        is_plain = all(node.op in ("number", "name", *ARITHMETIC) for node in formula.walk())
        return float(Scope(numbers).at(0.0)(formula)) if is_plain and formula.names <= numbers.keys() else np.nan


def _bound(node: Formula) -> Formula | None:
    """What `duration` is compared with, if the node does that."""
    if node.op in COMPARISONS and _DURATION in node.args:
        return node.args[node.args[0] == _DURATION]
    return None
