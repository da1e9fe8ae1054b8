"""The reserve under the user's scenarios and under the stresses of Solvency II."""

from __future__ import annotations

from ...results.run import RunResults
from ...results.stresses import LapseCharges
from ..charts import bars
from ..formats import is_number, ratio, words
from ..key_figures import money_size
from ..tables import DAY, LEVEL, TEXT, Style, Table, column, facts, money, percent, table
from .section import Section

_MOST_BARS = 30
_NEGLIGIBLE = 0.01  # a change in percent means nothing on a reserve this small beside the run's other amounts


def scenarios(results: RunResults) -> Section | None:
    if not (named := results.scenarios):
        return None
    base, size = results.headline.reserve, money_size(results)
    changes = {name: scenario.change for name, scenario in named.items()}
    ranked = sorted(changes, key=lambda name: -abs(changes[name] or 0.0))[:_MOST_BARS]
    whole = abs(base) if is_number(base) and abs(base) > _NEGLIGIBLE * size else None
    signed = money(size, *changes.values(), signed=True)
    parts = {
        "chart": bars(
            "Effect of each scenario",
            "Change in the reserve",
            {name: changes[name] for name in ranked},
            signed,
            f"The largest {_MOST_BARS} of {len(named)}." if len(named) > _MOST_BARS else "",
        ),
        "table": table(
            "Reserve by scenario",
            column("Scenario", ["Base", *named]),
            column("What changes", [None, *(scenario.description for scenario in named.values())]),
            column("Reserve", [base, *(each.reserve for each in named.values())], money(size, *changes.values())),
            column("Change", [None, *changes.values()], signed),
            column("Of the base", [None, *(ratio(each, whole) for each in changes.values())], percent(1, signed=True)),
        ),
    }
    return Section("scenarios", "Scenarios", parts)


def solvency2(results: RunResults) -> Section | None:
    if not (block := results.solvency2):
        return None
    size, added, life = money_size(results), block.sum, block.life
    style, signed = money(size, added), money(size, added, signed=True)
    modules = {words(name): charge for name, charge in block.modules.items()}
    interest, rules = block.interest, block.parameters
    parts = {
        "chart": bars(
            "Life sub-modules", "Capital charge", {name: charge for name, charge in modules.items() if charge}, style
        ),
        "charges": facts(
            "From the sub-modules to the life module",
            *((name, charge, style) for name, charge in modules.items()),
            ("Sum of the sub-modules", added, style),
            ("Diversification", life - added if is_number(life) and is_number(added) else None, style),
            ("Life underwriting risk", life, style),
            totalled=True,
        ),
        "interest": facts(
            "The best estimate and the interest shocks",
            ("Best estimate", block.best_estimate, style),
            ("Change if rates rise", interest.up, signed),
            ("Change if rates fall", interest.down, signed),
            note="These are changes in the liabilities alone, and not a capital charge.",
        ),
        "lapse": _lapse(block.lapse, style),
        "sizes": facts(
            "Sizes of the stresses",
            *(
                (words(name) + " (this run's own)" * (name in rules.changed), size, LEVEL)
                for name, size in rules.stresses.items()
            ),
            note="Expense inflation, catastrophe, the lapse limit and the minimum rise are in percentage points.",
        ),
        "rules": facts(
            "The rules used",
            ("Parameter set", rules.name, TEXT),
            ("Source", rules.source, TEXT),
            ("In force from", rules.in_force_from, DAY),
            *((words(name), article, TEXT) for name, article in rules.articles.items()),
        ),
        "notes": table("How the stresses are applied", column("", block.notes)),
        "left_out": table("What is left out", column("", block.left_out)),
    }
    return Section("solvency2", "Solvency II", parts)


def _lapse(charges: LapseCharges, style: Style) -> Table | None:
    if not (charges.up or charges.down or charges.mass):
        return None
    return facts(
        "The lapse stresses",
        ("Lapse rates up", charges.up, style),
        ("Lapse rates down", charges.down, style),
        ("Mass lapse", charges.mass, style),
        note="The lapse charge is the largest of them.",
    )
