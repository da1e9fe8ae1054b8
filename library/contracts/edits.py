"""Changed copies of a case: other intensities, other amounts, other interest."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

from ..formulas.parse import FormulaLike, parse
from ..formulas.tree import Formula
from ..interest.chains.chain import Chain, shifted_chain
from ..interest.curves.curve import Curve, ShiftedCurve
from ..numerics.arrays import Floats
from ..rules.amounts import GAMMA
from .amounts import RandomAmount
from .case import Case
from .interest_basis import GivenInterest
from .keys import Jump, label
from .payments import Payment, kind_of
from .transitions import Transition, parsed_transition

# The reserve of each row of policies, times its count, under a changed case. Premiums stay at their base values.
Reserves = Callable[[Case], Floats]


def compose(template: str, **parts: FormulaLike) -> Formula:
    return parse(template).substitute({name: parse(part) for name, part in parts.items()})


def tagged_pairs(case: Case, risk: str) -> list[Jump]:
    return list(dict.fromkeys(jump for entry in case.transitions if entry.risk == risk for jump in entry.jumps))


def with_intensities(
    case: Case, change: Callable[[Transition, Jump], FormulaLike | None], *, extra: Collection[Transition] = ()
) -> Case:
    """`change` gives the new intensity of an entry for one of its jumps, or None to keep it."""
    kept, split = [], []
    for term in case.contract.transitions:
        changed = {pair: change(term, pair) for pair in parsed_transition(term).jumps}
        if all(intensity is None for intensity in changed.values()):
            kept.append(term)
            continue
        first, *others = (
            replace(term, transition=label(pair), intensity=term.intensity if intensity is None else intensity)
            for pair, intensity in changed.items()
        )
        # Entries keep their numbers, by which errors name them.
        kept.append(first)
        split += others
    return replace(case, contract=replace(case.contract, transitions=[*kept, *split, *extra]))


def with_stressed_exits(
    case: Case, risk: str, stress: Callable[[Formula], Formula], pairs: Collection[Jump] | None = None
) -> Case:
    """Stress each state's total intensity of the jumps with this tag. Several causes keep their shares of it."""

    def is_chosen(term: Transition, pair: Jump) -> bool:
        return term.risk == risk and (pairs is None or pair in pairs)

    def change(term: Transition, pair: Jump) -> Formula | None:
        if not is_chosen(term, pair):
            return None
        causes = [
            parsed_transition(other).intensity
            for other in case.contract.transitions
            for jump in parsed_transition(other).jumps
            if jump[0] == pair[0] and is_chosen(other, jump)
        ]
        if len(causes) == 1:
            return stress(parse(term.intensity))
        total = causes[0]
        for cause in causes[1:]:
            total = Formula("+", total, cause)
        return compose("own / (total + 1e-300) * stressed", own=term.intensity, total=total, stressed=stress(total))

    return with_intensities(case, change)


def with_amounts(case: Case, factor: Callable[[Payment], FormulaLike | None]) -> Case:
    """Multiply each payment by its `factor`, where it has one."""
    payments = [
        payment if (times := factor(payment)) is None else _scaled(payment, times) for payment in case.contract.payments
    ]
    return replace(case, contract=replace(case.contract, payments=payments))


def _scaled(payment: Payment, factor: FormulaLike) -> Payment:
    if payment.rate is not None:
        return replace(payment, rate=compose("a * b", a=payment.rate, b=factor))
    amount = kind_of(payment).terms().amount
    mean = compose("a * b", a=amount.mean, b=factor)
    if not isinstance(payment.amount, RandomAmount):
        return replace(payment, amount=mean)
    if amount.family == GAMMA:
        return replace(payment, amount=RandomAmount("gamma", mean=mean, shape=amount.shape))
    return replace(payment, amount=RandomAmount("lognormal", mean=mean, sigma=amount.shape))


def with_spread(case: Case, spread: float) -> Case:
    """Add a constant to every continuously compounded rate."""
    if isinstance(case.interest, Curve):
        return replace(case, interest=ShiftedCurve(case.interest, spread))
    if isinstance(case.interest, Chain):
        return replace(case, interest=shifted_chain(case.interest, spread))
    states = case.contract.states
    forces = [compose("force + spread", force=force, spread=spread) for force in case.forces]
    shifted = forces[0] if len(set(forces)) == 1 else dict(zip(states, forces, strict=True))
    return replace(case, interest=GivenInterest(force=shifted))
