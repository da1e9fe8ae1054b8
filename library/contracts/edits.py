"""Changed copies of a case: other intensities, other amounts, other interest."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce

from ..formulas.parse import FormulaLike, parse
from ..formulas.tree import CLOCKS, Formula
from ..interest.chains.chain import Chain, shifted_chain
from ..interest.curves.curve import Curve, ShiftedCurve
from ..numerics.arrays import Floats
from .case import Case
from .interest_basis import GivenInterest
from .keys import Jump
from .payment_kinds import Kind
from .payments import Payment
from .scaled import resized_transitions, scaled_payment, times
from .transitions import ParsedTransition, Transition

# The reserve of each row of policies, times its count, under a changed case. Premiums stay at their base values.
Reserves = Callable[[Case], Floats]


def compose(template: str, **parts: FormulaLike) -> Formula:
    """The formula `template`, with `parts` in place of its names."""
    return parse(template).substitute({name: parse(part) for name, part in parts.items()})


def joined(operator: str, formulas: Iterable[Formula]) -> Formula:
    """One or more `formulas`, with `operator` between them."""
    return reduce(lambda left, right: Formula(operator, left, right), formulas)


def taken_at(formula: Formula, time: FormulaLike) -> Formula:
    """The formula with its clocks stopped at `time`."""
    stopped = {name: compose("clock - t + time", clock=Formula("name", value=name), time=time) for name in CLOCKS}
    return formula.substitute(stopped | {"t": parse(time)})


def with_transitions(case: Case, transitions: Iterable[Transition]) -> Case:
    """`case` with these `transitions` in place of its own."""
    return replace(case, contract=replace(case.contract, transitions=list(transitions)))


def with_payments(case: Case, payments: Iterable[Payment]) -> Case:
    """`case` with these `payments` in place of its own."""
    return replace(case, contract=replace(case.contract, payments=list(payments)))


def with_scaled_intensities(case: Case, factor_of: Callable[[ParsedTransition, Jump], FormulaLike | None]) -> Case:
    """Multiply intensities, and the probabilities of entries on dates.

    Args:
        case: What is changed.
        factor_of: Gives the factor of an entry for one of its jumps, or None to keep that intensity.
    """

    def scaled(entry: ParsedTransition, jump: Jump) -> Formula | None:
        factor = factor_of(entry, jump)
        return None if factor is None else times(factor, entry.formulas[entry.size_key])

    return _with_sizes(case, scaled)


def _with_sizes(case: Case, change: Callable[[ParsedTransition, Jump], Formula | None]) -> Case:
    return with_transitions(case, resized_transitions(case.contract.transitions, case.transitions, change))


def with_scaled_amounts(case: Case, factor_of: Callable[[Kind], FormulaLike | None]) -> Case:
    """Multiply payments.

    Args:
        case: What is changed.
        factor_of: Gives the factor of a payment, or None to keep it.
    """
    payments = []
    for stated, payment in zip(case.contract.payments, case.payments, strict=True):
        factor = factor_of(payment)
        payments.append(stated if factor is None else scaled_payment(stated, factor))
    return with_payments(case, payments)


def with_spread(case: Case, spread: float) -> Case:
    """`case` with the constant `spread` added to every continuously compounded rate."""
    if isinstance(case.interest, Curve):
        return replace(case, interest=ShiftedCurve(case.interest, spread))
    if isinstance(case.interest, Chain):
        return replace(case, interest=shifted_chain(case.interest, spread))
    forces = [compose("force + spread", force=force, spread=spread) for force in case.forces]
    if len(set(forces)) == 1:
        return replace(case, interest=GivenInterest(force=forces[0]))
    return replace(case, interest=GivenInterest(force=dict(zip(case.contract.states, forces, strict=True))))
