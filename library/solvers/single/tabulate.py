"""Builds the numeric process of one policy: finds its dates and jumps, and fits its formulas between them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ... import limits
from ...contracts.case import Case
from ...model.features import MARKOV, Method, features_of
from ...model.horizon import cut_horizon
from ...model.jump_process import JumpProcess
from ...model.uses import force_use, intensity_use, leg_uses
from ...numerics.piecewise import Piecewise
from ...numerics.tolerances import SAME_TIME
from .columns import Columns
from .fitting import SPEED, Gap, fit_columns
from .payment_calendar import Calendar, build_calendar
from .process import NumericProcess
from .reachable_faults import with_gaps, without_stiffness

BACKWARD_EQUATIONS = Method("the valuation of one policy", MARKOV)


def build_process(case: Case) -> NumericProcess:
    model, scope = JumpProcess(case), case.scope()
    chain = scope.chain
    generator, initial = (np.zeros((1, 1)), np.ones(1)) if chain is None else (chain.intensities, chain.initial)
    scope = replace(scope, phase=np.arange(initial.size))
    horizon, highest_order = case.horizon(), limits.ORDER
    perpetual = math.isinf(horizon)
    features = features_of(case, endless=perpetual)
    BACKWARD_EQUATIONS.require(features)
    if perpetual:
        horizon, highest_order = cut_horizon(model, scope, generator)
    calendar = build_calendar(model, scope, initial.size, horizon)

    columns = Columns(scope, initial.size, reserved=SPEED + 1)
    force = [columns.add(force_use(model, state)) for state in range(len(model.base))]
    intensity = [columns.add(intensity_use(model, edge)) for edge in model.edges]
    legs = [
        calendar.columns.get(number) or [columns.add(use) for use in leg_uses(model, leg)]
        for number, leg in enumerate(model.legs)
    ]
    series, gaps = fit_columns(columns, horizon, calendar.dates, constant=perpetual)
    process = NumericProcess(
        model=model,
        features=features,
        scope=scope,
        state=case.state,
        initial=initial,
        generator=np.ascontiguousarray(generator),
        horizon=horizon,
        perpetual=perpetual,
        highest_order=highest_order,
        series=series,
        speed=SPEED,
        force=columns.table(force),
        intensity=columns.table(intensity),
        mean=columns.table([leg[0] for leg in legs]),
        chance=columns.table([leg[1] for leg in legs]),
        shape=columns.table([leg[2] for leg in legs]),
        dates=calendar.dates,
        dated=calendar.values,
        forget=calendar.forget,
        unknown=np.zeros((series.edges.size - 1, len(model.base)), dtype=bool),
    )
    process, stiff = without_stiffness(process, scope)
    gaps += [*stiff, *_gaps_on_dates(calendar, series)]
    return with_gaps(process, gaps) if gaps else process


def _gaps_on_dates(calendar: Calendar, series: Piecewise) -> Iterator[Gap]:
    """A date belongs to the panel that ends there. At time 0 no state has yet been left."""
    for use, dates, fault in calendar.faults:
        for date, panel in zip(dates.tolist(), series.panel(dates - SAME_TIME).tolist(), strict=True):
            yield Gap(use, panel, lambda fault=fault: fault, bars_passage=date == 0)  # type: ignore[misc]
