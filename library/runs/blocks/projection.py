"""The blocks of results.json that look ahead: the run-off of a policy or a book, and the profit on the way."""

from __future__ import annotations

from ...portfolio.projection import unfollowed_notes
from ...portfolio.valued_book import ValuedBook
from ...results.projection import GroupProjection, Projection
from ...results.run import Blocks
from .findings import Findings

_METHOD = (
    "The expected reserve at a year's end is the sum, over policies, states and phases of interest, of the "
    "probability times the reserve then. It includes the payments that are made at that time or in advance."
)


def of_book(valued: ValuedBook) -> Findings:
    projection = valued.projection
    reserves, lives = projection.reserves(), projection.lives()
    block = Projection(
        years=reserves.index.tolist(),
        reserve=reserves.tolist(),
        lives={str(state): own.tolist() for state, own in lives.items()},
        groups={name: _of_groups(valued, name) for name in projection.groups},
        notes=unfollowed_notes(valued.unfollowed) or None,
    )
    found = Findings(Blocks(projection=block))
    found.describe("Projection", _METHOD)
    return found


def _of_groups(valued: ValuedBook, by: str) -> GroupProjection:
    projection = valued.projection
    values = list(projection.groups[by])
    return GroupProjection(
        values=values,
        reserve=projection.reserves(by).to_numpy().reshape(len(values), -1).tolist(),
        lives=projection.in_force(by).to_numpy().reshape(len(values), -1).tolist(),
    )
