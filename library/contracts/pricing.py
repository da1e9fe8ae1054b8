"""The terms on which a premium is solved: on which basis, and as of when."""

from __future__ import annotations

from dataclasses import dataclass

from .keys import check_choice

# Names that only a case at its issue has. A book gives them as columns.
YEARS_BACK = "_years_since_issue"
TERM = "_horizon_from_issue"


@dataclass(frozen=True)
class Pricing:
    """`basis` names one of the contract's. `at` is "valuation" or "issue"; None is the former, by default only."""

    basis: str | None = None
    at: str | None = None

    def __post_init__(self) -> None:
        check_choice(self.at, ("valuation", "issue"), "at")

    @property
    def at_issue(self) -> bool:
        return self.at == "issue"
