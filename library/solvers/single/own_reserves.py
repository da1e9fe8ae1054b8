"""Thiele's equation where formulas read the reserve that is being solved, by Newton's method on the whole path.

Each round tabulates the formulas at a guess of the reserves, kinks and all, and solves the linear equation that
`equations/feedback.py` states. When that gives the guess back, the process is an ordinary one with the right reserves.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...formulas.tree import ReserveOf
from ...numerics.arrays import Floats
from ...numerics.piecewise import Piecewise, node_times, series_through
from ...rules.timing import EVENT, ON_A_DATE, RATE
from .drafts import Draft, Drafter
from .equations.system import Feedback
from .factor_groups import Parts
from .fitting import column_values
from .moment_series import money_scale
from .process import NumericProcess
from .reserve_paths import NIL, ReservePaths, with_reserves
from .reserve_series import ReserveSeries, parts_in, paths_of, reserve_parts, solve_reserves

_SETTLED = 1e-10  # of the largest reserve
_MOST_ROUNDS = 60
_NUDGE = 1e-7  # of the largest reserve
_MOST_GROWTH = 1e30  # of the reserves, over those of the first round
_MOST_FEEDBACK = 1e5  # its integral over the horizon


def solve_own_reserves(drafter: Drafter, calls: Sequence[ReserveOf], of_bases: ReservePaths) -> NumericProcess:
    guess: ReserveSeries | None = None
    reserves = {**of_bases, **dict.fromkeys(calls, NIL)}
    largest = np.inf
    for _ in range(_MOST_ROUNDS):
        draft = drafter.draft(reserves)
        parts = reserve_parts(draft.process, calls)
        process, feedback = _Linearised(drafter, draft, reserves, parts, guess).with_feedback(calls)
        found = solve_reserves(process, parts, feedback)
        if not found.size < largest:
            break
        if guess is not None and (change := _change(guess, found)) < _SETTLED:
            checked = _checked(drafter, draft, calls, found, of_bases)
            return replace(checked, reserve_error=max(checked.reserve_error, change))
        largest = min(largest, _MOST_GROWTH * found.size)
        guess, reserves = found, {**of_bases, **paths_of(calls, found, draft.process)}
    raise _no_solution(drafter)


def _change(guess: ReserveSeries, found: ReserveSeries) -> float:
    between = np.abs(found.at_nodes - guess(node_times(found.edges))).max()
    return float(max(between, np.abs(found.on_dates - guess.on_dates).max(initial=0.0)) / found.size)


def _checked(
    drafter: Drafter, draft: Draft, calls: Sequence[ReserveOf], found: ReserveSeries, of_bases: ReservePaths
) -> NumericProcess:
    """A formula that reads a reserve which is not known has a gap too, and that may make further reserves unknown."""
    process, unknown = draft.checked(), 0
    while True:
        paths = paths_of(calls, found, process)
        before = unknown
        unknown = sum(np.isnan(path.coefficients).sum() + np.isnan(path.on_dates).sum() for path in paths.values())
        if unknown <= before:
            return process
        process = drafter.draft({**of_bases, **paths}).checked()


def _no_solution(drafter: Drafter) -> InputError:
    place, call = next(
        (place, call)
        for place, formula in drafter.case.contract_formulas()
        for call in formula.reserves
        if not call.basis
    )
    return InputError(
        f"no reserve agrees with the formulas that read `{call}`: it grows without bound, or never settles",
        "Cap what depends on the reserve, as with min(...), and let it move smoothly with the reserve.",
        place=place,
    )


class _Linearised:
    """The derivatives of Thiele's equation by the reserves that are read, at a guess. They are finite differences."""

    def __init__(
        self, drafter: Drafter, draft: Draft, reserves: ReservePaths, parts: Parts, guess: ReserveSeries | None
    ) -> None:
        self._drafter, self._draft, self._reserves, self._parts = drafter, draft, reserves, parts
        self._process = process = draft.process
        self._nodes = node_times(process.series.edges)
        shape = process.states, process.phases, parts.owner.size
        if guess is None:
            self._between = np.zeros((*self._nodes.shape, *shape))
            self._on_dates = np.zeros((process.dates.size, max(ON_A_DATE) + 2, *shape))
            self._nudge = _NUDGE * float(money_scale(process, parts.weight).max())
        else:
            self._between, self._on_dates, self._nudge = guess(self._nodes), guess.on_dates, _NUDGE * guess.size

    def with_feedback(self, calls: Sequence[ReserveOf]) -> tuple[NumericProcess, Feedback]:
        """The process, with the further columns that the feedback names."""
        process, phases = self._process, self._process.phases
        between, dated = [process.series.coefficients], [process.dated]

        def add(values: Floats, timing: int) -> Floats:
            blocks = between if timing == RATE else dated
            first = sum(block.shape[-1] for block in blocks)
            blocks.append(series_through(values) if timing == RATE else values)
            return np.arange(first, first + phases)

        terms, reads, slopes, guesses = [], [], [], []
        for call, timing, slope in self._slopes(calls):
            read, chosen = process.model.contract.states.index(call.state), parts_in(call, self._parts, process)
            guess = add(self._guess(timing)[..., read, :, :] @ chosen, timing)
            moves = np.moveaxis(slope, -2, 0).reshape(-1, process.states, chosen.size).any(axis=0)
            for state, part in np.argwhere(moves).tolist():
                terms.append((timing, state, 1 + part, read))
                reads.append([0.0, *chosen])
                slopes.append(add(slope[..., state, :, part], timing))
                guesses.append(guess)
        feedback = Feedback(
            np.array(terms, dtype=np.int64).reshape(-1, 4),
            np.array(reads).reshape(-1, 1 + self._parts.owner.size),
            np.array(slopes, dtype=np.int64).reshape(-1, phases),
            np.array(guesses, dtype=np.int64).reshape(-1, phases),
        )
        series = Piecewise(process.series.edges, np.concatenate(between, axis=-1))
        return replace(process, series=series, dated=np.concatenate(dated, axis=-1)), feedback

    def _guess(self, timing: int) -> Floats:
        return self._between if timing == RATE else self._on_dates[:, timing + 1]

    def _slopes(self, calls: Sequence[ReserveOf]) -> Iterator[tuple[ReserveOf, int, Floats]]:
        """For each call and each timing at which it is read. The last axes of a slope are state, phase, part."""
        process, plain = self._process, self._changes(self._reserves)
        for call in calls:
            nudged = self._changes({**self._reserves, call: replace(self._reserves[call], nudge=self._nudge)})
            for timing, change in nudged.items():
                slope = np.nan_to_num((change - plain[timing]) / self._nudge, posinf=0.0, neginf=0.0)
                if timing == RATE:
                    slope = np.where(process.instant[:, None, :, :, None], 0.0, slope)
                    if np.abs(slope).max(axis=(1, 2, 3, 4)) @ np.diff(process.series.edges) > _MOST_FEEDBACK:
                        raise _no_solution(self._drafter)
                if slope.any():
                    yield call, timing, slope

    def _changes(self, reserves: ReservePaths) -> dict[int, Floats]:
        """By timing, what the payments and the jumps add to the reserves, if the formulas read these."""
        columns = copy.copy(self._draft.columns)
        columns.scope = with_reserves(self._drafter.scope, reserves)
        middles = self._nodes.mean(axis=1, keepdims=True)
        dated = self._drafter.calendar(reserves).values
        with np.errstate(all="ignore"):
            changes = {RATE: self._change(column_values(columns, {}, self._nodes, middles), RATE)}
            return changes | {timing: self._change(dated, timing) for timing in ON_A_DATE}

    def _change(self, values: Floats, timing: int) -> Floats:
        process, model, parts, reserves = self._process, self._process.model, self._parts, self._guess(timing)
        sizes = np.vstack([process.intensity, process.share])
        timings = [*[RATE] * len(model.edges), *(edge.timing for edge in model.dated_edges)]
        total = np.zeros(reserves.shape)
        for number, (leg, jump) in enumerate(zip(model.legs, process.jump_of_leg, strict=True)):
            if (RATE if leg.timing == EVENT else leg.timing) == timing:
                paid = values[..., process.mean[number]] * values[..., process.chance[number]]
                paid = paid * values[..., sizes[jump]] if jump >= 0 else paid
                total[..., leg.state, :, :] += np.nan_to_num(paid)[..., None] * parts.weight[number]
        for number, edge in enumerate(model.jumps):
            if timings[number] == timing:
                later = reserves[..., edge.target, :, :]
                if edge.scaled:
                    later = later * values[..., process.factor[number], None] ** parts.scaled[number]
                at_risk = later - reserves[..., edge.source, :, :]
                total[..., edge.source, :, :] += np.nan_to_num(values[..., sizes[number], None] * at_risk)
        return total
