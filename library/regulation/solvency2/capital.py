"""The life underwriting module of the Solvency II standard formula, and the interest shocks, on the best estimate."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...contracts.case import Case
from ...contracts.contract import jumps_of
from ...contracts.edits import Reserves, tagged_pairs
from ...contracts.interest_basis import GivenInterest
from ...contracts.keys import Jump, label
from ...contracts.scenarios import under
from ...errors import InputError
from ...numerics.arrays import Floats
from .parameters import SolvencySettings
from .stresses import HIGHEST_RATE, Stresses

_TAGS = {
    "mortality": ("mortality",),
    "longevity": ("mortality",),
    "disability": ("disability", "recovery"),
    "expense": ("expense",),
    "revision": ("revision",),
    "lapse": ("lapse",),
    "catastrophe": ("mortality",),
}
_ONLY_WHERE_RAISED = ("mortality", "longevity", "catastrophe")
_LEFT_OUT = (
    "Assets. Each figure is a change in the best estimate alone, so the interest figures are not the interest charge.",
    "The risk margin.",
    "The health, market, counterparty default and operational risk modules.",
    "Reinsurance, management actions, and the loss-absorbing capacity of technical provisions and deferred taxes.",
    "Contract boundaries: every payment up to the horizon is counted.",
)


@dataclass(frozen=True)
class Solvency:
    """`modules` has the charge of each life sub-module and `life` their aggregate.

    `lapse` has its three scenarios, and `interest` the change in the best estimate under the shocks up and down.
    """

    best_estimate: float
    modules: pd.Series
    life: float
    lapse: pd.Series
    interest: pd.Series
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _parameters: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The `solvency2` block of results.json."""
        return {
            "parameters": self._parameters,
            "best_estimate": self.best_estimate,
            "modules": self.modules.to_dict(),
            "lapse": self.lapse.to_dict(),
            "sum": float(self.modules.sum()),
            "life": self.life,
            "interest": {name: None if np.isnan(change) else change for name, change in self.interest.items()},
            "notes": list(self.notes),
            "left_out": list(_LEFT_OUT),
        }


def check_tags(case: Case) -> set[str]:
    tags = {term.risk for term in case.transitions if term.risk} | {term.risk for term in case.payments if term.risk}
    if not tags:
        raise InputError(
            "nothing is tagged with a risk, so there is nothing to stress",
            'Add risk = "mortality", "disability", "recovery" or "lapse" to transitions, and risk = "expense" or '
            '"revision" to payments.',
            place="solvency2",
        )
    if any(node.op == "number" and node.value == np.inf for node in case.horizon_formula.walk()):
        cure = 'Some stresses change with time, so give a finite one, such as "130 - age".'
        raise InputError("[solvency2] cannot be used with an infinite horizon", cure, place="policy.horizon")
    return tags


def solvency2(case: Case, settings: SolvencySettings, reserves: Reserves) -> Solvency:
    tags, stresses = check_tags(case), Stresses(case, settings)
    base = reserves(case)

    def change(name: str, stressed: Case) -> Floats:
        with under(f"the {name} stress"):
            return reserves(stressed) - base

    lapse = _lapse(stresses, change)
    charges = dict.fromkeys(_TAGS, 0.0) | {"lapse": max(lapse.values())}
    for name, needed in _TAGS.items():
        if name != "lapse" and tags & {*needed}:
            changes = change(name, getattr(stresses, name)())
            charges[name] = max(float((changes.clip(0.0) if name in _ONLY_WHERE_RAISED else changes).sum()), 0.0)
    parameters = stresses.parameters
    vector = np.array([charges[name] for name in parameters.correlation])
    life = float(np.sqrt(vector @ np.array(list(parameters.correlation.values())) @ vector))

    interest = _interest(stresses, change)
    described = {
        "name": parameters.name,
        "source": parameters.source,
        "in_force_from": parameters.in_force_from.isoformat(),
        "articles": parameters.articles,
        "stresses": parameters.stresses,
        "changed": sorted(settings.stresses),
        "applied_to": settings.applied_to,
    }
    return Solvency(
        float(base.sum()),
        pd.Series(charges, name="charge"),
        life,
        pd.Series(lapse, name="charge"),
        pd.Series(interest, name="change"),
        tuple(_notes(stresses, tags)),
        tuple(_warnings(stresses, not np.isnan(interest["up"]))),
        described,
    )


def _interest(stresses: Stresses, change: Callable[[str, Case], Floats]) -> dict[str, float]:
    not_given = {"up": np.nan, "down": np.nan}
    if (unshocked := stresses.interest(None)) is None:
        return not_given
    # Measured on the same maturities, so that interpolation between them is no part of the change.
    start = change("interest", unshocked)
    up, down = (change(f"interest {way}", stresses.interest(way) or unshocked) - start for way in ("up", "down"))
    # A constant rate is its flat curve exactly, unless a book's column has replaced the parameter that it names.
    if isinstance(stresses.case.interest, GivenInterest) and np.abs(start).sum() > 1e-4 * np.abs(up).sum():
        return not_given
    return {"up": float(up.sum()), "down": float(down.sum())}


def _lapse(stresses: Stresses, change: Callable[[str, Case], Floats]) -> dict[str, float]:
    """Each policy is stressed on those options that raise its provision, and discontinued in its worst way."""
    options = tagged_pairs(stresses.case, "lapse")
    if not options:
        return {"up": 0.0, "down": 0.0, "mass": 0.0}

    def permanent(name: str, stress: Callable[[Collection[Jump]], Case]) -> float:
        alone = np.column_stack([change(name, stress([option])) for option in options])
        losses = alone.max(axis=1)
        for chosen in np.unique(alone > 0, axis=0):
            if chosen.sum() > 1:
                together = change(name, stress([option for option, used in zip(options, chosen, strict=True) if used]))
                losses = np.where(((alone > 0) == chosen).all(axis=1), together, losses)
        return float(losses.clip(0.0).sum())

    strain = np.max([change("mass lapse", stresses.lapse_now(option)) for option in options], axis=0).clip(0.0)
    return {
        "up": permanent("lapse up", stresses.lapse_up),
        "down": permanent("lapse down", stresses.lapse_down),
        "mass": _mass_share(stresses) * float(strain.sum()),
    }


def _mass_share(stresses: Stresses) -> float:
    return stresses.sizes["mass_lapse_group_pension_funds" if stresses.settings.group_pension_funds else "mass_lapse"]


def _notes(stresses: Stresses, tags: set[str]) -> list[str]:
    parameters, settings = stresses.parameters, stresses.settings
    notes = [f"The parameters are the set {parameters.name}: {parameters.source}, Articles 136 to 143, 166 and 167."]
    if stresses.on_rates:
        notes.append(
            "A mortality or lapse intensity m is turned into the yearly rate q = 1 - exp(-m), stressed, and turned "
            f"back. A stress raises no rate above {HIGHEST_RATE:.0%}, and a table's closing rate of 100% stays. "
            "Stresses on disability and recovery multiply the intensity itself."
        )
    else:
        notes.append(
            "Each stress on a rate is applied to the intensity itself. Where the yearly rate is high, this changes it "
            "by less than the regulation's percentage."
        )
    notes.append(
        "Mortality, longevity, catastrophe and lapse stresses count only for the policies whose provision they raise; "
        "each row is a policy. Premiums stay as they are."
    )
    if "expense" in tags:
        notes.append(
            f"Expenses rise by {stresses.sizes['expense']:.0%}, and their inflation by "
            f"{100 * stresses.sizes['expense_inflation']:g} percentage point from {settings.assumed_inflation:.2%}."
        )
    if "lapse" in tags:
        notes.append(
            f"In the mass lapse {_mass_share(stresses):.0%} of the policies leave at once, each in the way that costs "
            "most, and their expenses and the instalments due in advance leave with them."
        )
    if untagged := [name for name, needed in _TAGS.items() if not tags & {*needed}]:
        notes.append(f"Nothing is tagged for these sub-modules, so they are nil: {', '.join(untagged)}.")
    return notes


def _warnings(stresses: Stresses, has_curve: bool) -> list[str]:
    case, parameters, warnings = stresses.case, stresses.parameters, []
    tagged = {pair for term in case.transitions if term.risk for pair in term.jumps}
    plain = dict.fromkeys(label(p) for p in jumps_of(case.contract) if p not in tagged)
    if plain:
        warnings.append(f"Solvency II: no stress reaches these transitions, which have no `risk`: {', '.join(plain)}.")
    payments = case.contract.payments
    if costs := {p.product: None for p in payments if not p.risk and re.search(r"(?i)expense|\bcost", p.product)}:
        warnings.append(f"Solvency II: no stress reaches these expenses, which have no `risk`: {', '.join(costs)}.")
    if changed := stresses.settings.stresses:
        sizes = ", ".join(f"{name} = {size:g}" for name, size in changed.items())
        warnings.append(f"Solvency II: these stresses are the run's own, not the regulation's: {sizes}.")
    if case.valuation_date and case.valuation_date > parameters.checked_until:
        warnings.append(
            f"Solvency II: the parameter set {parameters.name} is for valuations up to {parameters.checked_until}. "
            "Amended rules may apply at this date, above all to the interest shocks."
        )
    if not has_curve:
        warnings.append(
            "Solvency II: the interest shocks are not given. They need a curve, a chain, or one constant rate for "
            "every policy and state."
        )
    return warnings
