"""What the reader of the Solvency II figures is told: how the stresses were applied, and what they do not reach."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...contracts.contract import jumps_of
from ...contracts.keys import label
from .interest_shocks import date_warnings, interest_warnings
from .stresses import HIGHEST_RATE, TAGS, Stresses

LEFT_OUT = (
    "Assets. Each figure is a change in the best estimate alone, so the interest figures are not the interest charge.",
    "The risk margin.",
    "The health, market, counterparty default and operational risk modules.",
    "Reinsurance, management actions, and the loss-absorbing capacity of technical provisions and deferred taxes.",
    "Contract boundaries: every payment up to the horizon is counted.",
)
_NAME_OF_AN_EXPENSE = re.compile(r"expense|\bcost", re.IGNORECASE)


def method_notes(stresses: Stresses) -> Iterator[str]:
    """How the `stresses` were applied."""
    parameters, sizes = stresses.parameters, stresses.sizes
    yield f"The parameters are the set {parameters.name}: {parameters.source}, Articles 136 to 143, 166 and 167."
    if stresses.on_rates:
        yield (
            "A mortality or lapse intensity m is turned into the yearly rate q = 1 - exp(-m), stressed, and turned "
            f"back. A stress raises no rate above {HIGHEST_RATE:.0%}, and a table's closing rate of 100% stays. "
            "Stresses on disability and recovery multiply the intensity itself."
        )
    else:
        yield (
            "Each stress on a rate is applied to the intensity itself. Where the yearly rate is high, this changes it "
            "by less than the regulation's percentage."
        )
    yield (
        "Mortality, longevity, catastrophe and lapse stresses count only for the policies whose provision they raise; "
        "each row is a policy. Premiums stay as they are."
    )
    if stresses.reaches("expense"):
        yield (
            f"Expenses rise by {sizes['expense']:.0%}, and their inflation by "
            f"{100 * sizes['expense_inflation']:g} percentage point from {stresses.settings.assumed_inflation:.2%}."
        )
    if stresses.reaches("lapse"):
        yield (
            f"In the mass lapse {stresses.mass_lapse_share:.0%} of the policies leave at once, each in the way that "
            "costs most, and their expenses and the instalments due in advance leave with them."
        )
    if untagged := [module for module in TAGS if not stresses.reaches(module)]:
        yield f"Nothing is tagged for these sub-modules, so they are nil: {', '.join(untagged)}."


def stress_warnings(stresses: Stresses, has_interest_shocks: bool) -> Iterator[str]:
    """What could mislead in the figures from these `stresses`, with or without (`has_interest_shocks`) the shocks."""
    case, parameters = stresses.case, stresses.parameters
    tagged = {jump for entry in case.transitions if entry.risk for jump in entry.jumps}
    if plain := dict.fromkeys(label(jump) for jump in jumps_of(case.contract) if jump not in tagged):
        yield f"Solvency II: no stress reaches these transitions, which have no `risk`: {', '.join(plain)}."
    untagged = dict.fromkeys(payment.product for payment in case.payments if not payment.risk)
    if expenses := [product for product in untagged if _NAME_OF_AN_EXPENSE.search(product)]:
        yield f"Solvency II: no stress reaches these expenses, which have no `risk`: {', '.join(expenses)}."
    if changed := stresses.settings.stresses:
        sizes = ", ".join(f"{name} = {size:g}" for name, size in changed.items())
        yield f"Solvency II: these stresses are the run's own, not the regulation's: {sizes}."
    yield from date_warnings(case, parameters)
    yield from interest_warnings(case, parameters, has_interest_shocks)
