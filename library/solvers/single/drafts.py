"""Finds a policy's dates and jumps and fits its formulas between them, given the reserves that they read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import limits
from ...contracts.case import Case
from ...model.features import Features
from ...model.horizon import cut_horizon
from ...model.jump_process import JumpProcess
from ...model.uses import factor_use, force_use, intensity_use, leg_uses
from ...numerics.piecewise import Piecewise
from ...numerics.tolerances import SAME_TIME
from .columns import Columns
from .factor_groups import scaled_legs
from .fitting import SPEED, Gap, fit_columns
from .payment_calendar import Calendar, build_calendar
from .process import NumericProcess
from .reachable_faults import with_gaps, without_stiffness
from .reserve_paths import ReservePaths, by_phase, with_reserves


@dataclass(frozen=True)
class Draft:
    """A process whose formulas are 0 in their `gaps`."""

    process: NumericProcess
    gaps: list[Gap]
    columns: Columns

    def checked(self) -> NumericProcess:
        """Raises if the policy can reach a gap."""
        return with_gaps(self.process, self.gaps) if self.gaps else self.process


class Drafter:
    def __init__(self, case: Case, features: Features) -> None:
        self.case, self.features, self.model = case, features, JumpProcess(case)
        chain = (scope := case.scope()).chain
        self.generator = np.zeros((1, 1)) if chain is None else np.ascontiguousarray(chain.intensities)
        self.initial = np.ones(1) if chain is None else chain.initial
        self.scope = replace(scope, phase=np.arange(self.initial.size))
        self.horizon, self.highest_order = case.horizon(), limits.ORDER
        self.perpetual = math.isinf(self.horizon)
        if self.perpetual:
            self.horizon, self.highest_order = cut_horizon(self.model, self.scope, self.generator)

    def calendar(self, reserves: ReservePaths) -> Calendar:
        return build_calendar(self.model, self.scope, self.initial.size, self.horizon, reserves)

    def draft(self, reserves: ReservePaths) -> Draft:
        model, phases, scope = self.model, self.initial.size, with_reserves(self.scope, reserves)
        calendar = self.calendar(reserves)
        columns = Columns(scope, phases, reserved=SPEED + 1, by_phase=by_phase(reserves))
        force = [columns.add(force_use(model, state)) for state in range(len(model.base))]
        intensity = [columns.add(intensity_use(model, edge)) for edge in model.edges]
        factor = [
            columns.add(factor_use(edge, n)) if edge.scaled else [-1] * phases for n, edge in enumerate(model.edges)
        ]
        legs = [
            calendar.columns.get(n) or [columns.add(use) for use in leg_uses(model, leg)]
            for n, leg in enumerate(model.legs)
        ]
        stops = np.concatenate([calendar.jump_dates, *(path.edges for path in reserves.values())])
        # The reserves jump on these dates. A basis with other parameters may have dates of its own.
        known = np.concatenate([calendar.dates, *(path.dates for path in reserves.values())]) if reserves else None
        series, gaps = fit_columns(
            columns, self.horizon, calendar.dates, constant=self.perpetual, stops=stops, known=known
        )
        process = NumericProcess(
            model=model,
            features=self.features,
            scope=scope,
            state=self.case.state,
            initial=self.initial,
            generator=self.generator,
            horizon=self.horizon,
            perpetual=self.perpetual,
            highest_order=self.highest_order,
            series=series,
            speed=SPEED,
            force=columns.table(force),
            intensity=columns.table(intensity),
            share=calendar.share,
            factor=np.vstack([columns.table(factor), calendar.factor]),
            scaled=scaled_legs(model),
            mean=columns.table([leg[0] for leg in legs]),
            chance=columns.table([leg[1] for leg in legs]),
            shape=columns.table([leg[2] for leg in legs]),
            dates=calendar.dates,
            dated=calendar.values,
            forget=calendar.forget,
            unknown=np.zeros((series.edges.size - 1, len(model.base)), dtype=bool),
            reserve_error=max((path.error for path in reserves.values()), default=0.0),
        )
        process, stiff = without_stiffness(process, scope)
        return Draft(process, [*gaps, *stiff, *_gaps_on_dates(calendar, series)], columns)


def _gaps_on_dates(calendar: Calendar, series: Piecewise) -> Iterator[Gap]:
    """A date belongs to the panel that ends there. At time 0 no state has yet been left."""
    for bad in calendar.faults:
        for date, panel in zip(bad.dates.tolist(), series.panel(bad.dates - SAME_TIME).tolist(), strict=True):
            yield Gap(bad.use, panel, bad.first_fault, bars_passage=date == 0, step=(date, bad.timing))
