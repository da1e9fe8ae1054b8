"""Applies a stress on a rate to a model's transitions, each in its own unit of time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...contracts.case import Case
from ...contracts.edits import compose, joined, with_transitions
from ...contracts.keys import Jump
from ...contracts.scaled import resized_transitions
from ...contracts.transitions import ParsedTransition
from ...formulas.tree import Formula, only_when
from ...numerics.tolerances import CERTAIN
from ...rules.fractional_ages import stressed_by_year
from .rates import HIGHEST_RATE, HIGHEST_SHARE, TINY, Rule, force_of, rate_of


@dataclass(frozen=True)
class Exit:
    """One jump of one entry of the transitions. `number` counts the entries from 0."""

    number: int
    jump: Jump
    entry: ParsedTransition

    def __hash__(self) -> int:
        return hash((self.number, self.jump))

    @property
    def size(self) -> Formula:
        """The intensity or the probability, without its `when`."""
        return self.entry.formulas[self.entry.size_key]

    @property
    def period(self) -> float:
        """The years to which its rate refers."""
        return self.entry.period or 1 / (self.entry.frequency or 1)

    @property
    def intensity(self) -> Formula:
        """Without its `when`. For an entry on dates, the intensity at which as many would leave in a period."""
        if not self.entry.is_dated:
            return self.size
        dates = self.entry.frequency or 1
        return compose("min(dates * force, certain)", dates=dates, force=force_of(self.size), certain=CERTAIN)

    def size_for(self, intensity: Formula) -> Formula:
        """The inverse of `intensity`."""
        if not self.entry.is_dated:
            return intensity
        return rate_of(compose("intensity / dates", intensity=intensity, dates=self.entry.frequency or 1))


# New intensities or probabilities.
Sizes = Mapping[Exit, Formula]


def exits_of(case: Case, *risks: str) -> list[Exit]:
    """Those that are tagged with one of the `risks`, or all."""
    entries = enumerate(case.transitions)
    return [Exit(n, jump, entry) for n, entry in entries for jump in entry.jumps if entry.risk in risks or not risks]


def grouped(exits: Iterable[Exit], key: Callable[[Exit], Hashable]) -> list[list[Exit]]:
    """The exits in groups with the same key, in order of first appearance."""
    groups: dict[Hashable, list[Exit]] = {}
    for one in exits:
        groups.setdefault(key(one), []).append(one)
    return list(groups.values())


def stressed_pools(case: Case, pools: Iterable[Sequence[Exit]], rule: Rule, period: float | None = None) -> Sizes:
    """Each pool is stressed as one rate, of which its exits keep their shares.

    Args:
        case: The base.
        pools: Exits that make up one rate.
        rule: The stress.
        period: That of the rate, in years; by default the exits' own.
    """
    sizes = {}
    for pool in pools:
        if len(pool) == 1:
            total = pool[0].intensity
        else:
            total = joined("+", (only_when(one.entry.formulas.get("when"), one.intensity) for one in pool))
        highest = HIGHEST_SHARE if all(one.entry.is_dated for one in pool) else HIGHEST_RATE
        new = _over_period(case, total, rule, period or pool[0].period, highest)
        for one in pool:
            share = compose("own / (total + tiny) * new", own=one.intensity, total=total, tiny=TINY, new=new)
            sizes[one] = one.size_for(new if len(pool) == 1 else share)
    return sizes


def _over_period(case: Case, intensity: Formula, rule: Rule, period: float, highest: float) -> Formula:
    def stress(old: Formula) -> Formula:
        if period == 1:
            return rule(old, highest)
        new = rule(compose("old * period", old=old, period=period), highest)
        return compose("new / period", new=new, period=period)

    return stressed_by_year(stress, intensity, case.contract.tables)


def with_sizes(case: Case, sizes: Sizes) -> Case:
    """`case` with these sizes. Shares that leave on one date rise no further than to all the lives."""
    dated = [one for one in exits_of(case) if one.entry.is_dated]
    fitted = {(id(one.entry), one.jump): _within_all(one, sizes, dated) for one in sizes}

    def size(entry: ParsedTransition, jump: Jump) -> Formula | None:
        return fitted.get((id(entry), jump))

    return with_transitions(case, resized_transitions(case.contract.transitions, case.transitions, size))


def _within_all(one: Exit, sizes: Sizes, dated: Sequence[Exit]) -> Formula:
    """The rises of one step share the lives that would have stayed."""
    if not one.entry.is_dated:
        return sizes[one]
    rivals = [other for other in dated if _may_share_a_step(one, other)]
    if len(rivals) == 1:
        return compose("max(min(new, 1), min(new, old))", new=sizes[one], old=one.size)

    def when_due(other: Exit, share: Formula) -> Formula:
        share = only_when(other.entry.formulas.get("when"), share)
        return share if other.entry.at == one.entry.at else only_when(other.entry.at, share)

    def rise(other: Exit) -> Formula:
        return compose("max(new - old, 0)", new=sizes[other], old=other.size)

    return compose(
        "min(new, old) + rise * min(max(1 - gone, 0) / (rises + tiny), 1)",
        new=sizes[one],
        old=one.size,
        rise=rise(one),
        gone=joined("+", (when_due(other, other.size) for other in rivals)),
        rises=joined("+", (when_due(other, rise(other)) for other in rivals if other in sizes)),
        tiny=TINY,
    )


def _may_share_a_step(one: Exit, other: Exit) -> bool:
    """An equation holds only on its date, so it can be told whether that is the same."""
    own, theirs = one.entry.at, other.entry.at
    is_same_step = own == theirs or (own is not None and theirs is not None and theirs.op == "==")
    return other.jump[0] == one.jump[0] and is_same_step
