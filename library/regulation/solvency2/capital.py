"""The life underwriting module of the Solvency II standard formula, and the interest shocks, on the best estimate."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ...contracts.case import Case
from ...contracts.edits import Reserves, tagged_jumps
from ...contracts.interest_basis import GivenInterest
from ...contracts.keys import Jump
from ...contracts.scenarios import under
from ...errors import InputError
from ...model.features import MARKOV, OPTIONS, Feature, Method, features_of
from ...numerics.arrays import Floats
from .interest_shocks import Rediscount, interest_changes
from .mass_lapse import lapsed_at_once
from .notes import LEFT_OUT, method_notes, stress_warnings
from .parameters import SolvencySettings
from .stresses import TAGS, Stresses, risk_tags

# From the name of a stress and the stressed case, to the change in the reserve of each row of policies.
_Change = Callable[[str, Case], Floats]

# These count only for the policies whose provision they raise.
_ONLY_WHERE_RAISED = ("mortality", "longevity", "catastrophe")

STANDARD_FORMULA = Method(
    "[solvency2]",
    (MARKOV | OPTIONS) - {Feature.INFINITE_HORIZON},
    {Feature.INFINITE_HORIZON: 'Some stresses change with time, so give a finite one, such as "130 - age".'},
)


@dataclass(frozen=True)
class Solvency:
    """The life module of the standard formula, as the `solvency2` method of a valuation gives it.

    `life = sqrt(sum over i, j of correlation[i, j] modules[i] modules[j])` (Article 136).

    Attributes:
        best_estimate: The reserve before any stress.
        modules: The charge of each life sub-module.
        life: Their aggregate.
        lapse: The charges of the three lapse scenarios, of which the largest counts.
        interest: The change in the best estimate under the shocks up and down; nan where there is no curve to shock.
        notes: How the stresses were applied.
        warnings: What to know before using the figures.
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
            "left_out": list(LEFT_OUT),
        }


def check_tags(case: Case) -> None:
    """Refuse a `case` to which the stresses cannot be applied."""
    only_interest_is_at_risk = not case.transitions and not isinstance(case.interest, GivenInterest)
    if not (risk_tags(case) or only_interest_is_at_risk):
        raise InputError(
            "nothing is tagged with a risk, so there is nothing to stress",
            'Add risk = "mortality", "disability", "recovery" or "lapse" to transitions, and risk = "expense" or '
            '"revision" to payments.',
            place="solvency2",
        )
    endless = any(node.op == "number" and node.value == np.inf for node in case.horizon_formula.walk())
    STANDARD_FORMULA.require(features_of(case, endless=endless))


def solvency2(
    case: Case, settings: SolvencySettings, reserves: Reserves, rediscount: Rediscount | None = None
) -> Solvency:
    """Apply every stress, and aggregate the charges.

    Args:
        case: The base, for one policy or a book.
        settings: The parameter set, and how its stresses are applied.
        reserves: Values a changed case.
        rediscount: A quicker way for a case that differs only in its interest.
    """
    check_tags(case)
    stresses = Stresses(case, settings)
    base = reserves(case)

    def change(name: str, stressed: Case) -> Floats:
        with under(f"the {name} stress"):
            return reserves(stressed) - base

    lapse = _lapse_charges(stresses, change)
    charges = dict.fromkeys(TAGS, 0.0) | _other_charges(stresses, change) | {"lapse": max(lapse.values())}
    interest = interest_changes(case, stresses.parameters, lambda shocked: reserves(shocked) - base, rediscount)
    return Solvency(
        best_estimate=float(base.sum()),
        modules=pd.Series(charges, name="charge"),
        life=_aggregate(charges, stresses.parameters.correlation),
        lapse=pd.Series(lapse, name="charge"),
        interest=pd.Series(interest or {"up": np.nan, "down": np.nan}, name="change"),
        notes=tuple(method_notes(stresses)),
        warnings=tuple(stress_warnings(stresses, has_interest_shocks=interest is not None)),
        _parameters=_described(stresses),
    )


def _aggregate(charges: dict[str, float], correlation: dict[str, list[float]]) -> float:
    vector = np.array([charges[module] for module in correlation])
    matrix = np.array(list(correlation.values()))
    return float(np.sqrt(vector @ matrix @ vector))


def _other_charges(stresses: Stresses, change: _Change) -> dict[str, float]:
    """The charges of the sub-modules that have one stress each, where anything is tagged for them."""
    stressed_cases = {
        "mortality": stresses.mortality,
        "longevity": stresses.longevity,
        "disability": stresses.disability,
        "expense": stresses.expense,
        "revision": stresses.revision,
        "catastrophe": stresses.catastrophe,
    }
    charges = {}
    for module, stressed in stressed_cases.items():
        if stresses.reaches(module):
            losses = change(module, stressed())
            if module in _ONLY_WHERE_RAISED:
                losses = losses.clip(0.0)
            charges[module] = max(float(losses.sum()), 0.0)
    return charges


def _lapse_charges(stresses: Stresses, change: _Change) -> dict[str, float]:
    """Each policy is stressed on those options that raise its provision, and discontinued in its worst way."""
    options = tagged_jumps(stresses.case, "lapse")
    if not options:
        return {"up": 0.0, "down": 0.0, "mass": 0.0}

    def permanent(name: str, stress: Callable[[Collection[Jump]], Case]) -> float:
        alone = np.column_stack([change(name, stress([option])) for option in options])
        costly = alone > 0  # by policy and option
        losses = alone.max(axis=1)
        for chosen in np.unique(costly, axis=0):
            if chosen.sum() > 1:
                together = change(name, stress(list(compress(options, chosen))))
                losses = np.where((costly == chosen).all(axis=1), together, losses)
        return float(losses.clip(0.0).sum())

    strains = [change("mass lapse", lapsed_at_once(stresses.case, option)) for option in options]
    worst = np.max(strains, axis=0).clip(0.0)
    return {
        "up": permanent("lapse up", stresses.lapse_up),
        "down": permanent("lapse down", stresses.lapse_down),
        "mass": stresses.mass_lapse_share * float(worst.sum()),
    }


def _described(stresses: Stresses) -> dict[str, Any]:
    parameters, settings = stresses.parameters, stresses.settings
    return {
        "name": parameters.name,
        "source": parameters.source,
        "in_force_from": parameters.in_force_from.isoformat(),
        "articles": parameters.articles,
        "stresses": parameters.stresses,
        "changed": sorted(settings.stresses),
        "applied_to": settings.applied_to,
    }
