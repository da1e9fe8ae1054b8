"""What the reader of the Solvency II figures is told: how the stresses were applied, and what they do not reach."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ...contracts.labels import HEALTH
from .interest_shocks import date_warnings, interest_warnings
from .lines import Line
from .rates import HIGHEST_RATE
from .stresses import TAGS, Stresses

LEFT_OUT = (
    "Assets. So the interest shocks move only the best estimate, and those figures are not the interest charge.",
    "The market and counterparty default modules, today and in the capital behind the risk margin.",
    "The operational risk of unit-linked business.",
    "The health catastrophe, which needs data that a valuation lacks, and health business that is not like life.",
    "Reinsurance, management actions, and the loss-absorbing capacity of technical provisions and deferred taxes.",
)


def method_notes(stresses: Stresses, lines: Mapping[str, Line]) -> Iterator[str]:
    """How the `stresses` were applied to these `lines` of business."""
    parameters, sizes = stresses.parameters, stresses.sizes
    articles = "136 to 143, 151 to 159" if HEALTH in lines else "136 to 143"
    yield f"The parameters are the set {parameters.name}: {parameters.source}, Articles {articles}, 166 and 167."
    yield from _of_business(stresses, lines)
    if stresses.on_rates:
        yield (
            "A mortality or lapse intensity m is turned into the rate q = 1 - exp(-m) over a year, or over the "
            f"transition's own period, stressed, and turned back. That raises no rate above {HIGHEST_RATE:.0%}, and a "
            "table's closing rate of 100% stays. Stresses on disability, and on recovery in the life module, multiply "
            "the intensity itself unless it has a period."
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
    if "lapse" in stresses.tags:
        yield (
            f"In the mass lapse {_share(stresses)} leave at once, each in the way that costs most of those open to it "
            "in the next twelve months. Their expenses and the payments due today leave with them."
        )
    if untagged := [module for module in TAGS if not stresses.reaches(module)]:
        yield f"Nothing is tagged for these sub-modules, so they are nil: {', '.join(untagged)}."


def _share(stresses: Stresses) -> str:
    share = f"{stresses.sizes['mass_lapse']:.0%} of the policies"
    if not (stresses.settings.group_pension_funds or stresses.case.business.group_pension_fund):
        return share
    higher = stresses.sizes["mass_lapse_group_pension_funds"]
    return f"{higher:.0%} of the life policies of group pension funds, and {share} elsewhere,"


def _of_business(stresses: Stresses, lines: Mapping[str, Line]) -> Iterator[str]:
    if stresses.case.business.line is None:
        yield "No line of business is stated, so every policy is taken as other life."
    if stresses.has_boundary:
        yield (
            "Cover and premiums end at the contract boundary, and claims that began before it run on. So the best "
            "estimate is not the reserve of the rest of this report, which counts every payment up to the horizon."
        )
    else:
        yield "No contract boundary is stated, so every payment up to the horizon is counted."
    assumed = dict.fromkeys(pair for line in lines.values() for pair in line.assumed.items())
    if assumed:
        taken = "; ".join(f"{product} as {category}" for product, category in assumed)
        yield f"These products state no category, and are classed by their tag and their sign: {taken}."


def stress_warnings(stresses: Stresses, has_interest_shocks: bool) -> Iterator[str]:
    """What could mislead in the figures from these `stresses`, with or without (`has_interest_shocks`) the shocks."""
    case, parameters = stresses.case, stresses.parameters
    if changed := stresses.settings.stresses:
        sizes = ", ".join(f"{name} = {size:g}" for name, size in changed.items())
        yield f"Solvency II: these stresses are the run's own, not the regulation's: {sizes}."
    yield from date_warnings(case, parameters)
    yield from interest_warnings(case, parameters, has_interest_shocks)
