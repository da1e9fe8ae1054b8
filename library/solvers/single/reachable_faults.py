"""Decides which gaps in its formulas a life can get to, and refuses the policy if it can get to one itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...formulas.evaluate import Scope
from ...model.uses import intensity_use
from ...numerics.arrays import Bools
from ...numerics.piecewise import Piecewise
from ...rules.certain_exits import is_too_fast, is_way_out
from ...rules.faults import too_fast
from ...rules.poles import BARRED, TOLERATED
from ...rules.reachability import leading_to
from ...rules.timing import BETWEEN_DATES, NEW_PERIODS, ON_A_DATE, PIVOT
from ...rules.uses import Role
from .fitting import Gap
from .probabilities import presence
from .process import NumericProcess
from .solver import Solver


def without_stiffness(process: NumericProcess, scope: Scope) -> tuple[NumericProcess, list[Gap]]:
    """Make a gap of each exit that is too fast to follow, so that it hinders nothing if no life gets there."""
    series = process.series
    if not is_too_fast(process.exits.max(initial=0.0) * process.horizon):
        return process, []
    fastest = np.where(process.instant[:, process.source], 0.0, series.samples[:, :, process.intensity].max(axis=1))
    is_stiff = is_too_fast(fastest.max(axis=2) * np.diff(series.edges)[:, None]) & (process.source != process.target)
    coefficients, gaps = series.coefficients.copy(), []
    for panel, edge in np.argwhere(is_stiff).tolist():
        use = intensity_use(process.model, process.model.edges[edge])
        gaps.append(
            Gap(use, panel, partial(too_fast, use, fastest[panel, edge].max(), scope, 0, series.edges[panel + 1]))
        )
        coefficients[panel, :, process.intensity[edge]] = 0.0
    return replace(process, series=Piecewise(series.edges, coefficients)), gaps


def with_gaps(process: NumericProcess, gaps: Sequence[Gap]) -> NumericProcess:
    """Raise if the policy can reach a gap on its way to a payment. Else mark where other lives could."""
    moves, jump_dates = _moves(process), set(process.jump_dates.tolist())
    met = [gap for gap in gaps if (gap.step and gap.step[0] in jump_dates) or _is_met(gap, process, moves)]
    paying = _paying_states(process, moves, met)
    certain = [gap for gap in met if gap.use.state in paying and gap.doubt == BARRED]
    doubted = [gap for gap in met if gap.use.state in paying and gap.doubt < BARRED]

    traced, first = _trace_back(process, moves, certain)
    if first is None and doubted:
        traced, first = _trace_back(process, moves, [*certain, *_likely_enough(process, doubted)])
    if first is not None:
        raise first.fault().error()
    _, aside = _trace_back(process, moves, [gap for gap in met if gap.use.state not in paying])
    return replace(traced, fault_beyond_payments=None if aside is None else aside.fault())


def _moves(process: NumericProcess) -> Bools:
    """Whether a life can go by each edge in each panel."""
    intensity = process.series.samples[:, :, process.intensity].max(axis=(1, 3), initial=0.0)
    is_instant = np.asarray(process.instant.all(axis=2))
    return np.where(is_instant[:, process.source], is_way_out(intensity), intensity > 0)


def _is_met(gap: Gap, process: NumericProcess, moves: Bools) -> bool:
    """Whether a life in the gap's state reads the formula there."""
    if gap.use.edge is not None:
        return bool(moves[gap.panel, gap.use.edge])
    return gap.bars_passage or not process.instant[gap.panel, gap.use.state].all()


def _paying_states(process: NumericProcess, moves: Bools, gaps: Sequence[Gap]) -> set[int]:
    """Those from which a payment can follow. An exit with a gap may be taken, and a payment with one may be made."""
    model = process.model
    blind = {gap.use.state for gap in gaps if gap.use.role in (Role.EXIT, Role.SHARE)}
    edges = [number for number, edge in enumerate(model.edges) if moves[:, number].any() or edge.source in blind]
    is_taken = np.asarray(process.dated[:, process.share].any(axis=(0, 2)))
    dated = [number for number, edge in enumerate(model.dated_edges) if is_taken[number] or edge.source in blind]
    pays = {gap.use.state for gap in gaps if gap.use.role not in (Role.EXIT, Role.SHARE, Role.FORCE)}
    for number, leg in enumerate(model.legs):
        values = process.series.samples if leg.timing in BETWEEN_DATES else process.dated
        if values[..., process.mean[number]].any() and (leg.edge < 0 or leg.edge in edges):
            pays.add(leg.state)
    return leading_to(pays, model.links(edges, dated))


def _likely_enough(process: NumericProcess, gaps: Sequence[Gap]) -> Iterator[Gap]:
    chances = presence(Solver(process), process.series.edges[[gap.panel for gap in gaps]])
    return (gap for gap, chance in zip(gaps, chances, strict=True) if chance[gap.use.state] * gap.doubt > TOLERATED)


def _trace_back(process: NumericProcess, moves: Bools, gaps: Sequence[Gap]) -> tuple[NumericProcess, Gap | None]:
    """The process, marked where a life can reach a gap; and the earliest gap that the policy can reach."""
    unknown, unknown_on_dates = np.zeros((len(moves), process.states), dtype=bool), {}
    on_dates: dict[float, list[Gap]] = {date: [] for date in process.jump_dates.tolist()}
    by_panel: dict[int, list[Gap]] = {}
    for gap in gaps:
        if gap.step and gap.step[0] in on_dates:
            on_dates[gap.step[0]].append(gap)
        else:
            by_panel.setdefault(gap.panel, []).append(gap)
    ahead: dict[int, Gap] = {}

    def pass_date(date: float, timings: Sequence[int]) -> None:
        nonlocal ahead
        for timing in reversed(timings) if date in on_dates else ():
            ahead = _before_step(process, date, timing, ahead)
            ahead |= {gap.use.state: gap for gap in on_dates[date] if gap.step == (date, timing)}
            if timing == PIVOT:
                unknown_on_dates[date] = np.isin(np.arange(process.states), list(ahead))

    for panel in range(max((gap.panel for gap in gaps), default=-1), -1, -1):
        pass_date(float(process.series.edges[panel + 1]), ON_A_DATE)
        # A state that is left at once meets none of its own later gaps.
        later = [(state, gap) for state, gap in ahead.items() if not process.instant[panel, state].all()]
        links, ahead = process.model.links(np.flatnonzero(moves[panel]).tolist(), ()), {}
        for state, gap in [*((gap.use.state, gap) for gap in by_panel.get(panel, ())), *later]:
            if state not in ahead:
                ahead = dict.fromkeys(leading_to([state], links), gap) | ahead
        unknown[panel, list(ahead)] = True
    pass_date(0.0, [timing for timing in ON_A_DATE if timing >= PIVOT])
    return replace(process, unknown=unknown, unknown_on_dates=unknown_on_dates), ahead.get(process.state)


def _before_step(process: NumericProcess, date: float, timing: int, ahead: dict[int, Gap]) -> dict[int, Gap]:
    """The gaps that a life in each state can reach from before a step, given those `ahead` of it after the step."""
    row = int(np.searchsorted(process.dates, date))
    if timing in NEW_PERIODS:
        return {state: ahead[after] for state, after in enumerate(process.forget[row].tolist()) if after in ahead}
    source, target, _ = process.dated_jumps.T
    shares, stays = process.shares(process.dated[row], timing)
    taken = np.flatnonzero(shares.any(axis=1)).tolist()
    staying = {state: gap for state, gap in ahead.items() if stays[state].any()}
    return {int(source[edge]): ahead[target[edge]] for edge in taken if target[edge] in ahead} | staying
