"""Changed copies of a case: other intensities, other amounts, other interest."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import reduce

from ..formulas.parse import FormulaLike, parse
from ..formulas.tree import Formula, only_when
from ..interest.chains.chain import Chain, shifted_chain
from ..interest.curves.curve import Curve, ShiftedCurve
from ..numerics.arrays import Floats
from ..numerics.tolerances import CERTAIN
from ..rules.fractional_ages import stressed_by_year
from .case import Case
from .interest_basis import GivenInterest
from .keys import Jump
from .payment_kinds import Kind
from .payments import Payment
from .scaled import resized_transitions, scaled_payment, times
from .transitions import ParsedTransition, Transition

# The reserve of each row of policies, times its count, under a changed case. Premiums stay at their base values.
Reserves = Callable[[Case], Floats]
# From an intensity to the stressed one.
Stress = Callable[[Formula], Formula]

_TINY = 1e-300  # so that a share of a total of 0 is 0


def compose(template: str, **parts: FormulaLike) -> Formula:
    """The formula `template`, with `parts` in place of its names."""
    return parse(template).substitute({name: parse(part) for name, part in parts.items()})


def joined(operator: str, formulas: Iterable[Formula]) -> Formula:
    """One or more `formulas`, with `operator` between them."""
    return reduce(lambda left, right: Formula(operator, left, right), formulas)


def tagged_jumps(case: Case, risk: str) -> list[Jump]:
    """The jumps of `case` that have an entry tagged with `risk`."""
    return list(dict.fromkeys(jump for entry in case.transitions if entry.risk == risk for jump in entry.jumps))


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


def with_stressed_exits(case: Case, risk: str, stress: Stress, jumps: Collection[Jump] | None = None) -> Case:
    """Stress each state's total intensity of leaving by one risk. Several causes for one life keep their shares of it.

    Args:
        case: What is changed.
        risk: The tag of the entries that are stressed.
        stress: Gives the new total from the old.
        jumps: Only these jumps count, if given.
    """

    def is_chosen(entry: ParsedTransition, jump: Jump) -> bool:
        return entry.risk == risk and (jumps is None or jump in jumps)

    def causes_beside(one: ParsedTransition, state: str) -> list[Formula]:
        # What happens once is no part of a yearly rate, so it is pooled only with what happens at the same time.
        return [
            only_when(entry.formulas.get("when"), _as_intensity(entry))
            for entry in case.transitions
            for jump in entry.jumps
            if jump[0] == state and is_chosen(entry, jump) and (entry.life, entry.at) == (one.life, one.at)
        ]

    def stressed(entry: ParsedTransition, jump: Jump) -> Formula | None:
        if not is_chosen(entry, jump):
            return None
        own, causes = _as_intensity(entry), causes_beside(entry, jump[0])
        if len(causes) == 1:
            return _as_stated(entry, stressed_by_year(stress, own, case.contract.tables))
        total = joined("+", causes)
        new_total = stressed_by_year(stress, total, case.contract.tables)
        share = compose("own / (total + tiny) * new_total", own=own, total=total, tiny=_TINY, new_total=new_total)
        return _as_stated(entry, share)

    return _with_sizes(case, stressed)


def _as_intensity(entry: ParsedTransition) -> Formula:
    """Without its `when`. For an entry on dates, the intensity at which as many would leave in a period."""
    if not entry.is_dated:
        return entry.formulas["intensity"]
    share = entry.formulas["probability"]
    force = Formula("negate", Formula("log1p", Formula("negate", share)))
    return compose("min(n * force, certain)", n=entry.frequency or 1, force=force, certain=CERTAIN)


def _as_stated(entry: ParsedTransition, intensity: Formula) -> Formula:
    """The inverse of `_as_intensity`."""
    if not entry.is_dated:
        return intensity
    return Formula("negate", Formula("expm1", compose("-intensity / n", intensity=intensity, n=entry.frequency or 1)))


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
