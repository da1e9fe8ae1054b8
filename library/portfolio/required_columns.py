"""Which rows cannot do without a value in a column."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import limits
from ..contracts.case import Case
from ..formulas.breakpoints import jump_times
from ..formulas.evaluate import Scope
from ..formulas.lookups import text_keys
from ..formulas.tree import COMPARISONS, RESERVED, ZERO, Formula
from ..model.jump_process import DatedEdge, Edge, JumpProcess, Leg
from ..numerics.alike import alike
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.tolerances import NUDGE
from ..rules.dates import dates_of
from ..rules.reachability import reachable
from ..solvers.batch.factors import Switches

_BATCH = 25_000
_A_PART = "a part"


def text_key_names(case: Case) -> set[str]:
    """The names that formulas give to a lookup as a key of text."""

    def names(arg: Formula) -> set[str]:
        if arg.op == "where":
            return names(arg.args[1]) | names(arg.args[2])
        return {arg.value} if arg.op == "name" else set()

    found = {name for _, formula in case.formulas() for arg, _, _ in text_keys(formula) for name in names(arg)}
    return found - RESERVED


def needs_value(
    name: str, lacking: Ints, case: Case, process: JumpProcess, scope: Scope, states: Ints, years: Floats
) -> Bools:
    """Which of the `lacking` rows can read `name` before their horizon. They start in `states`, with `years` to go."""

    def reads(index: Ints, switches: Switches) -> Bools:
        return switches.reads(case.horizon_formula, name) | _read_in_reach(name, process, switches, states[index])

    needed = np.zeros(states.size, dtype=bool)
    needed[lacking] = reads(lacking, Switches(scope.of_lanes(lacking)))
    # The kind of contract and the state excuse most rows. Only the rest are followed through time.
    rest = np.flatnonzero(needed & (years >= 0) & (years <= limits.HORIZON_YEARS))
    for start in range(0, rest.size, _BATCH):
        index = rest[start : start + _BATCH]
        needed[index] = reads(index, _TimedSwitches(scope.of_lanes(index), years[index]))
    needed[lacking] |= _read_elsewhere(name, case, process, scope.of_lanes(lacking), states[lacking])
    return needed


def can_read(name: str, case: Case, scope: Scope, states: Ints) -> Bools:
    """Whether each row can ever read `name` in its transitions, its payments or its interest, on any basis."""
    process = JumpProcess(case)
    return _read_in_reach(name, process, Switches(scope), states) | _read_elsewhere(name, case, process, scope, states)


def _read_elsewhere(name: str, case: Case, process: JumpProcess, scope: Scope, states: Ints) -> Bools:
    """Whether each row reads the name on a basis, at its issue, or in a state whose reserve it reads."""
    columns = {key: value for key, value in scope.values.items() if np.ndim(value)}
    cases = {None: case} | {basis: case.on_basis(basis) for basis in case.contract.bases}

    def reads(basis: str | None, starts: Ints) -> Bools:
        other = cases[basis]
        if name in other.fixed:
            return np.zeros(states.size, dtype=bool)
        return _read_in_reach(name, JumpProcess(other), Switches(other.scope(columns)), starts)

    read = np.zeros(states.size, dtype=bool)
    for basis in case.contract.bases:
        read |= reads(basis, states)
    if case.pricing.at_issue:
        read |= reads(case.pricing.basis, np.zeros_like(states))
    called = {(reserve.basis or basis, reserve.state) for basis, other in cases.items() for reserve in other.reserves}
    if called:
        reads_reserve = case.pricing.at_issue | reads_part(lambda node: node.op == "reserve", process, scope, states)
        for called_basis, state in called:
            read |= reads_reserve & reads(called_basis, np.full(states.size, case.contract.states.index(state)))
    return read


def reads_part(is_part: Callable[[Formula], bool], process: JumpProcess, scope: Scope, states: Ints) -> Bools:
    """Whether each row, which starts in one of `states`, can read such a part of a formula."""
    return _read_in_reach(_A_PART, process, _PartSwitches(scope, is_part), states)


def _read_in_reach(name: str, process: JumpProcess, switches: Switches, states: Ints) -> Bools:
    """Whether each row reads the name in some state that it can get to."""
    read = np.zeros((len(process.base), states.size), dtype=bool)
    for state, force in enumerate(process.forces):
        read[state] |= switches.reads(force, name)
    for edge in process.edges:
        read[edge.source] |= switches.reads(edge.intensity, name) | _factor_reads(name, edge, edge.intensity, switches)
    for dated in process.dated_edges:
        read[dated.source] |= switches.reads(dated.share, name) | _factor_reads(name, dated, dated.share, switches)
        read[dated.source] |= switches.is_on(dated.share) & switches.reads(dated.at or ZERO, name)
    for leg in process.legs:
        read[leg.state] |= _leg_reads(name, leg, switches)
    is_on = [np.broadcast_to(switches.is_on(edge.intensity), states.size) for edge in process.edges]
    kinds, firsts = alike([states, *is_on], states.size)
    in_reach = np.zeros((len(process.base), firsts.size), dtype=bool)
    for kind, row in enumerate(firsts):
        links = process.links(number for number, flags in enumerate(is_on) if flags[row])
        in_reach[list(reachable([int(states[row])], links)), kind] = True
    return np.asarray((read & in_reach[:, kinds]).any(axis=0))


def _factor_reads(name: str, edge: Edge | DatedEdge, size: Formula, switches: Switches) -> Bools:
    return switches.is_on(size) & switches.reads(edge.factor, name)


def _leg_reads(name: str, leg: Leg, switches: Switches) -> Bools:
    is_on = switches.is_on(leg.mean)
    read = switches.reads(leg.mean, name) | (
        is_on & (switches.reads(leg.chance, name) | switches.reads(leg.shape, name))
    )
    if leg.at is None:
        return read
    return (switches.can_fall_due(leg.at) & read) | (is_on & switches.reads(leg.at, name))


class _PartSwitches(Switches):
    """Takes some parts of formulas for the name `_A_PART`."""

    def __init__(self, scope: Scope, is_part: Callable[[Formula], bool]) -> None:
        super().__init__(scope)
        self._is_part = is_part

    def reads(self, formula: Formula, name: str) -> Bools:
        return super().reads(self._named(formula), name)

    def _named(self, node: Formula) -> Formula:
        if self._is_part(node):
            return Formula("name", value=_A_PART)
        return Formula(node.op, *map(self._named, node.args), value=node.value)


class _TimedSwitches(Switches):
    """Also knows what the clocks rule out between now and each row's horizon, such as `age < 65` at 72."""

    def __init__(self, scope: Scope, years: Floats) -> None:
        super().__init__(scope)
        self._years = years

    def can_be(self, condition: Formula, truth: bool) -> Bools:
        if condition.op not in COMPARISONS or not self._can_follow(condition):
            return super().can_be(condition, truth)
        value = self._throughout(condition)
        return np.asarray((np.isnan(value) | ((value != 0) == truth)).any(axis=0))

    def can_fall_due(self, at: Formula) -> Bools:
        if not self._can_follow(at):
            return super().can_fall_due(at)
        dated = ~np.isnan(dates_of(at, self.scope, self._years)).all(axis=0)
        return super().can_fall_due(at) & (dated | np.isnan(self._throughout(at)).any(axis=0))

    def _can_follow(self, condition: Formula) -> bool:
        known = condition.names <= self.scope.values.keys() | {"t"}
        return known and not condition.opaque and self.scope.runs(condition)

    def _throughout(self, condition: Formula) -> Floats:
        """The condition at both ends, and on and beside each time at which it may change."""
        jumps = np.nan_to_num(jump_times([condition], self.scope, self._years))
        times = np.vstack([np.zeros_like(self._years), self._years, jumps - NUDGE, jumps, jumps + NUDGE])
        return np.broadcast_to(self.scope.at(times.clip(0.0, self._years))(condition), times.shape)
