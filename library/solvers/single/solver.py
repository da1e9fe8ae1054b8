"""Solves the equations of a process to a stated tolerance, and keeps the account of the errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats, Ints
from ...numerics.indices import Indices, indices_below
from .process import NumericProcess

if TYPE_CHECKING:
    from .kernels import Model, Plan

RAW, CENTRAL, SPLIT, FORWARD = range(4)

# The step times the fastest rate. The method is stable up to about 6.
_STEP = 4.0
# Halving the steps divides the error by up to 256. We count on 8.
_GAIN = 8.0


@dataclass(frozen=True)
class Question:
    """One system of equations; `kernels` explains the modes. `first` is the value at the start of travel."""

    mode: int
    first: Floats
    power: Floats
    weight: Floats | None = None
    indices: Indices | None = None
    until: Floats | None = None
    group: Ints | None = None
    family: int | None = None  # replaces every leg's, to count payments
    before_at: bool = False
    remember: bool = False  # going forward, pass the dates by, so that no period ends
    origin: float | None = None  # where travel starts, if not at the process's end


@dataclass(frozen=True)
class Answer:
    """`values` and their estimated absolute `errors`, with the axes time, state, phase, slot."""

    values: Floats
    errors: Floats
    relative: Floats  # the largest error of each slot, relative to its yardstick


class Solver:
    """Every system is solved by an explicit method of order 8, restarted at each jump, on ever halved steps."""

    def __init__(self, process: NumericProcess, tolerance: float = 1e-7) -> None:
        self.process = process
        self.tolerance = tolerance
        self.evaluations = 0
        self.errors = {"means": 0.0, "higher_moments": 0.0}
        self.warnings: list[str] = list(process.warnings)

    def solve(
        self, question: Question, times: Floats, yardstick: Callable[[Floats], Floats], allowed: Floats
    ) -> Answer:
        """Halve the steps until each slot's error is within `allowed` times `yardstick(values)`, or stops falling."""
        times, order = np.unique(self.process.snap(times), return_inverse=True)
        plan = self._plan(question, times)
        coarse, worst = self._sweep(question, plan, times.size), math.inf
        for level in range(1, 12):
            plan = plan._replace(steps=2 * plan.steps)
            fine = self._sweep(question, plan, times.size)
            with np.errstate(all="ignore"):
                errors = np.abs(fine - coarse)
                relative = np.where(np.isfinite(fine), np.nan_to_num(errors / yardstick(fine), nan=np.inf), 0.0)
            relative = np.where(errors == 0, 0.0, relative).max(axis=(0, 1, 2))
            previous, worst = worst, float((relative / allowed).max())
            # Rounding errors do not fall with the step, so they are not credited with the gain.
            stalled = level > 2 and not worst < previous / 2
            if worst <= _GAIN or stalled or 2 * plan.steps.sum() > 2 * limits.SOLVER_STEPS:
                break
            coarse = fine
        gain = 1.0 if stalled and worst > _GAIN else _GAIN
        return Answer(fine[order], errors[order] / gain, relative / gain)

    def allowed(self, degree: Ints) -> Floats:
        return np.where(degree <= 1, self.tolerance, 10 * self.tolerance)

    def account(self, what: str, relative: Floats, degree: Ints) -> None:
        """Record the errors of figures that go to the user, and warn of any above the tolerance."""
        for name, chosen in (("means", degree <= 1), ("higher_moments", degree > 1)):
            self.errors[name] = max(self.errors[name], float(relative[chosen].max(initial=0.0)))
        missed = relative > self.allowed(degree)
        if missed.any():
            orders = f" from order {degree[missed].min()}" if degree[missed].min() > 2 else ""
            self.warn(
                f"The tolerance was missed for {what}{orders}: "
                f"the estimated relative error is up to {relative[missed].max():.1e}."
            )

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _sweep(self, question: Question, plan: Plan, records: int) -> Floats:
        from . import kernels

        process, model = self.process, self._model
        indices = question.indices or indices_below((1,))
        variables = indices.powers.shape[1]
        if question.family is not None:
            model = model._replace(legs=np.where([False, False, True], question.family, model.legs))
        query = kernels.Query(
            question.mode,
            np.zeros((len(model.legs), 1)) if question.weight is None else np.array(question.weight, float, order="C"),
            np.full(variables, np.inf) if question.until is None else process.snap(question.until),
            np.array(question.power, dtype=float),
            np.zeros(model.source.size + 2, dtype=np.int64) if question.group is None else question.group,
            question.before_at,
        )
        work = kernels.Work(
            np.zeros(plan.coefficients.shape[2]),
            np.zeros(model.intensity.shape),
            np.zeros(process.states),
            np.zeros(variables),
            np.zeros(variables),
            np.zeros((4, indices.degree.size)),
            np.zeros(indices.degree[-1] + 2),
        )
        y = np.array(question.first, dtype=float, order="C")
        recorded = np.empty((records, y.size))
        kernels.sweep(model, query, indices, plan, work, _tableau(), y, recorded)
        self.evaluations += 12 * int(plan.steps.sum())
        return recorded.reshape(records, *y.shape)

    def _plan(self, question: Question, times: Floats) -> Plan:
        from .kernels import Plan

        process, series = self.process, self.process.series
        origin = question.origin
        if origin is None:
            origin = 0.0 if question.mode == FORWARD else process.horizon
        until = np.empty(0) if question.until is None else question.until
        marks = np.concatenate([times, process.snap(np.append(until, origin))])
        start, end = min(times[0], marks[-1]), max(times[-1], marks[-1])
        points = np.unique(np.concatenate([marks, series.edges, process.dates]))
        points = points[(points >= start) & (points <= end)]
        panel = series.panel(points[:-1])
        fastest = self._mixing + np.abs(question.power).max() * self._largest_rate
        steps = np.ceil(np.diff(points) * fastest[panel] / _STEP).clip(1)
        if steps.sum() > limits.SOLVER_STEPS:
            raise self._too_stiff(int(panel[steps.argmax()]), steps.sum())
        return Plan(
            points,
            panel,
            steps.astype(np.int64),
            _positions(points, process.dates[: 0 if question.remember else None]),
            _positions(points, times),
            series.edges,
            series.coefficients,
            process.instant,
            self._passes,
            process.dated,
            process.forget,
        )

    @cached_property
    def _model(self) -> Model:
        from .kernels import Model

        process = self.process
        legs = np.array([(leg.state, leg.timing, leg.family) for leg in process.model.legs], dtype=np.int64)
        return Model(
            process.generator,
            process.speed,
            process.live,
            process.force,
            process.source,
            process.target,
            process.intensity,
            process.first_leg,
            legs,
            process.mean,
            process.chance,
            process.shape,
        )

    @cached_property
    def _mixing(self) -> Floats:
        """For each panel, a bound on the eigenvalues of the generator."""
        process = self.process
        samples = process.series.samples
        among_live = (process.source == np.arange(process.states)[:, None]) & process.live[process.target]
        among_live &= process.source != process.target
        rows = process.exits + among_live.astype(float) @ samples[:, :, process.intensity]
        biometric = np.where(process.instant[:, None], 0.0, rows).max(axis=(1, 2, 3))
        chain = np.abs(np.linalg.eigvals(process.generator)).max()
        return np.asarray(biometric + chain * samples[:, :, process.speed].max(axis=1))

    @cached_property
    def _largest_rate(self) -> Floats:
        return np.asarray(np.abs(self.process.series.samples[:, :, self.process.force]).max(axis=(1, 2, 3)))

    @cached_property
    def _passes(self) -> Ints:
        """Each state in a line of instant ones needs two passes, for its reserve and then its central moments."""
        process = self.process
        passes = np.zeros(len(process.instant), dtype=np.int64)
        for panel in np.flatnonzero(process.instant.any(axis=(1, 2))):
            used = process.series.samples[panel][:, process.intensity].max(axis=(0, 2)) > 1e3
            line = process.instant[panel].any(axis=1)
            instant, depth = line, 0
            while line.any():
                if (depth := depth + 1) > process.states:
                    raise self._too_stiff(int(panel), math.inf)
                line = instant & np.isin(np.arange(process.states), process.target[used & line[process.source]])
            passes[panel] = 2 * depth + 1
        return passes

    def _too_stiff(self, panel: int, steps: float) -> InputError:
        process = self.process
        largest = process.series.samples[panel][:, process.intensity].max(axis=(0, 2), initial=0.0)
        cure = "Shorten the horizon, or cap the intensity, as in min(..., 1000)."
        if largest.max(initial=0.0) < max(self._mixing[panel] / 4, self._largest_rate[panel]):
            problem = "the rates or the intensities of the interest model are too large for so long a horizon"
            return InputError(problem, "Shorten the horizon, or check their units.", place="interest")
        edge = process.model.edges[int(largest.argmax())]
        work = f"more than {limits.SOLVER_STEPS:,} steps" if math.isfinite(steps) else "an endless round of jumps"
        return InputError(
            f"the intensity of '{edge.label}' reaches {largest.max():.3g} a year at t = "
            f"{process.series.edges[panel + 1]:.4g}, which would take {work}",
            cure,
            place=edge.place,
        )


def _positions(points: Floats, marks: Floats) -> Ints:
    """The position of each point among the sorted `marks`, or -1."""
    position = np.searchsorted(marks, points)
    return np.where(np.append(marks, np.nan)[position] == points, position, -1)


@cache
def _tableau() -> Floats:
    """Dormand and Prince's method of order 8."""
    from scipy.integrate import DOP853

    return np.column_stack([np.vstack([DOP853.A, DOP853.B]), np.append(DOP853.C, 1.0)])
