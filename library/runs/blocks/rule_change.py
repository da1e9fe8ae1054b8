"""The block of results.json that sets two sets of Solvency II's rules side by side, and steps from one to the other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...contracts.case import Case
from ...interest.curves.curve import Curve
from ...regulation.solvency2.interest_shocks import base_curve, shocked_curve
from ...regulation.solvency2.parameters import Parameters
from ...results.block import Numbers
from ...results.rule_change import RuleChange, RuleStep, UnderRules
from ...results.stresses import SolvencyCapital

_MATURITIES = np.arange(1, 101)


@dataclass(frozen=True)
class Outcome:
    """What one set of rules gave. `adjustment` is what the volatility adjustment adds to the best estimate."""

    case: Case
    parameters: Parameters
    figures: SolvencyCapital
    adjustment: float


def rule_change(*outcomes: Outcome) -> RuleChange:
    """The old rules are those of the two `outcomes` that came into force first."""
    old, new = sorted(outcomes, key=lambda outcome: outcome.parameters.in_force_from)
    steps = [RuleStep(name=name, change=change) for name, change in _steps(old, new)]
    return RuleChange(maturities=_MATURITIES.tolist(), old=_under(old), new=_under(new), steps=steps)


def _steps(old: Outcome, new: Outcome) -> Iterator[tuple[str, float]]:
    before, after = old.figures, new.figures
    assert before.best_estimate is not None and after.best_estimate is not None
    curve_moves = old.case.interest is not new.case.interest
    if curve_moves:
        adjustment = new.adjustment - old.adjustment
        yield "Best estimate: the basic curve", after.best_estimate - before.best_estimate - adjustment
        if old.adjustment or new.adjustment:
            yield "Best estimate: the volatility adjustment", adjustment
    between = after.margin.regimes[old.parameters.name].risk_margin if after.margin else None
    if before.risk_margin is None or between is None or after.risk_margin is None:
        return
    if curve_moves:
        yield "Risk margin: the basic curve", between - before.risk_margin
    reached = between if curve_moves else before.risk_margin
    yield "Risk margin: the cost of capital and the weights", after.risk_margin - reached


def _under(outcome: Outcome) -> UnderRules:
    figures, parameters, curve = outcome.figures, outcome.parameters, base_curve(outcome.case)
    return UnderRules(
        parameters=parameters.name,
        secondary_sources=parameters.secondary,
        curve_notes=list(curve.notes) if curve else [],
        rates=_rates(curve),
        rates_up=_rates(curve and shocked_curve(curve, parameters, "up")),
        rates_down=_rates(curve and shocked_curve(curve, parameters, "down")),
        best_estimate=figures.best_estimate,
        risk_margin=figures.risk_margin,
        technical_provisions=figures.technical_provisions,
        interest=figures.interest,
        modules=figures.modules,
        life=figures.life,
        health=figures.health.capital if figures.health else None,
    )


def _rates(curve: Curve | None) -> Numbers:
    return [] if curve is None else list(np.expm1(curve.zero_rate(_MATURITIES)).tolist())
