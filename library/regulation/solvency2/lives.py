"""Whose death each transition is. A stress acts on each life's own rate of mortality, whatever its causes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from ...contracts.case import Case
from .exits import Exit, exits_of, grouped


def lives_of(case: Case) -> list[list[Exit]]:
    """For each life in each state, its causes of death. Those with no `life` are one, unless the model shows more."""
    deaths, lives = exits_of(case, "mortality"), []
    for causes in grouped(deaths, lambda one: (one.jump[0], one.entry.life)):
        by_end = grouped(causes, lambda one: one.jump[1])
        are_several = causes[0].entry.life is None and _are_different_lives(by_end, deaths)
        lives += by_end if are_several else [causes]
    return lives


def doubtful_lives(case: Case) -> list[list[Exit]]:
    """The deaths that are taken as one life's only because nothing says otherwise.

    Entries for one jump that each have a condition are taken to be for different policies or times.
    """
    return [
        causes
        for causes in lives_of(case)
        if causes[0].entry.life is None
        and len(causes) > 1
        and (len({one.jump for one in causes}) > 1 or not all("when" in one.entry.formulas for one in causes))
    ]


def _are_different_lives(by_end: Sequence[Sequence[Exit]], deaths: Sequence[Exit]) -> bool:
    """After either of two deaths the other is still to come, by the same law or by one that is built on it."""

    def outlives(survivor: Sequence[Exit], first: Sequence[Exit]) -> bool:
        later = {part for one in deaths if one.jump[0] == first[0].jump[1] for part in one.size.walk()}
        return all(one.size in later for one in survivor)

    return all(outlives(one, other) and outlives(other, one) for one, other in combinations(by_end, 2))
