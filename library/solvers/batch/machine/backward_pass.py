"""Thiele's equation as routines."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ....formulas.tree import ReserveOf
from ....numerics.arrays import Floats
from ....rules.timing import DATED_JUMPS, NEW_PERIODS, ON_A_DATE
from ..accounts import Account, accounts_of
from ..backward import is_discounted, rise_by_moves, rise_with_time
from ..forward import Moves
from ..lanes import Lanes
from ..schedule import Singularities
from .inputs import Inputs
from .passes import DATE_PARTS, PassRoutines, Sizes, Stepping, Values
from .program import Routine, Value
from .readings import Readings
from .registers import CHOOSE, GUARD


class BackwardPass(PassRoutines):
    """The unknowns are those of the model's `Accounts`, with their doubts if values are guarded."""

    direction = -1.0

    def __init__(self, inputs: Inputs, singular: Singularities, stepping: Stepping) -> None:
        accounts = accounts_of(inputs.model)
        self._accounts = accounts.by_basis
        count = accounts.size_with_doubts if singular.bad_values else accounts.size
        super().__init__(inputs, singular, stepping, Sizes(count, count, count, 0, count))

    def needs_pace(self) -> bool:
        return True

    def start(self, lanes: Lanes) -> Floats:
        """What each unknown adds to the valuation's reserve at time 0, with the axes unknown, lane."""
        model, chain, weights = self.model, self.model.scope.chain, np.zeros((self.sizes.total, len(lanes)))
        phases = chain.initial if chain is not None and model.reserve_phases > 1 else np.ones(1)
        is_in = lanes.state == np.array(model.states)[:, None]
        self._accounts[None].reserves(weights)[:] = is_in[:, None] * phases[:, None]
        return weights

    def reserve(self, routine: Routine, now: Values, call: ReserveOf, phase: int) -> Value:
        """What a formula reads of these unknowns. It is nan if it rests on a bad value."""
        account = self._accounts.get(call.basis)
        state = account and account.model.number(self.model.process.contract.states.index(call.state))
        if account is None or state is None:
            return routine.constant(0)
        phase = phase if account.model.reserve_phases > 1 else 0
        reserve = routine.value(sum(account.reserves(now)[account.parts_in(call), state, phase])).held()
        if not self.singular.bad_values:
            return reserve
        return routine.apply(CHOOSE, routine.apply(GUARD, 1, account.doubts(now)[state, phase], 0, 0), reserve, reserve)

    def slope(self, routine: Routine, now: Values, *, instants: bool, pace: Value | float = 1) -> Values:
        """The reserve of a state that is left at once follows from the others, so its own slope is never used."""
        now, slope = self.settled(routine, now) if instants else now, np.zeros(now.size, dtype=object)
        for account in self._accounts.values():
            read, model = self._readings(routine, account, now, pace), account.model
            moves = read.between_dates(read.lives, instants=instants)
            barred = read.guards.barred(read.lives) if model.is_watched else 0
            for part, own, rise in zip(account.parts, account.reserves(now), account.reserves(slope), strict=True):
                rise[:] = rise_by_moves(own, moves, model, read, part) + rise_with_time(own, model, read) + barred
            if (doubts := account.doubts(now)).size:
                rise = rise_by_moves(doubts, moves, model, read, None) + rise_with_time(doubts, model, read)
                account.doubts(slope)[:] = rise + pace * _troubles(account, read)
        return slope

    def through_date(self, routine: Routine, now: Values, part: int) -> Values:
        return self._back_through(routine, now, DATE_PARTS[part])

    def just_after(self, routine: Routine, now: Values, timing: int) -> Values:
        """The unknowns just after a step of a date, from those after all its steps."""
        return self._back_through(routine, now, [later for later in ON_A_DATE if later > timing])

    def settled(self, routine: Routine, now: Values) -> Values:
        """A basis is settled before those that read it. A certain exit may not read the reserve that it sets."""
        for account in self._accounts.values():
            for _ in range(self.rounds_of(account.model)):
                seen = now.copy()
                if account.model.basis in account.model.bases_read_between_dates:
                    account.reserves(seen)[:] = self.inputs.bound(routine, math.nan)
                step = self._step(routine, account, lambda read: read.certain_exits(read.lives), now, seen=seen)
                now = self.held(routine, now + step)
        return now

    def _back_through(self, routine: Routine, now: Values, timings: Iterable[int]) -> Values:
        """At each step, every account reads the reserves as they are just after it."""
        for timing in sorted(timings, reverse=True):
            if timing in NEW_PERIODS:
                for account in self._accounts.values():
                    for frequency in reversed(account.model.periods_ended(timing)):
                        moves_of = partial(Readings.new_period, frequency=frequency, timing=timing)
                        now = now + self._step(routine, account, moves_of, now)
            else:
                now = self._before(routine, now, timing)
        return now

    def _before(self, routine: Routine, now: Values, timing: int) -> Values:
        def moves_of(read: Readings) -> Moves:
            return read.on_date(timing, read.lives)

        is_jump = timing in DATED_JUMPS and any(model.dated_edges for model in self.model.family)
        now = self.held(routine, now) if is_jump else now
        steps = [self._step(routine, account, moves_of, now, emptying=is_jump) for account in self._accounts.values()]
        return sum(steps, now)

    def _step(
        self,
        routine: Routine,
        account: Account,
        moves_of: Callable[[Readings], Moves],
        now: Values,
        *,
        emptying: bool = False,
        seen: Values | None = None,
    ) -> Values:
        """What the moves of an instant add to each unknown. Formulas read the reserves `seen`, or else those `now`."""
        read = self._readings(routine, account, now if seen is None else seen)
        model, change = account.model, np.zeros(now.size, dtype=object)
        moves = moves_of(read)
        for part, own, rise in zip(account.parts, account.reserves(now), account.reserves(change), strict=True):
            rise[:] = rise_by_moves(own, moves, model, read, part)
        if (doubts := account.doubts(now)).size:
            moves = read.emptying(moves) if emptying else moves
            account.doubts(change)[:] = rise_by_moves(doubts, moves, model, read, None) + _troubles(account, read)
        return change

    def _readings(self, routine: Routine, account: Account, now: Values, pace: Value | float = 1) -> Readings:
        model, chain = account.model, account.model.scope.chain
        discount: Value | str = routine.constant(1)
        if chain is not None and is_discounted(model) and not (model.reserve_phases > 1 and chain.homogeneous):
            discount = "shift" if model.reserve_phases > 1 else "price"
        read = Readings(self.inputs, model, routine, self.singular, discount, pace, partial(self.reserve, routine, now))
        if model.is_watched:
            read.lives = np.ones((len(model.states), len(model.slices)), dtype=object)
            read.guards.troubles = {} if self.singular.bad_values else None
        return read


def _troubles(account: Account, read: Readings) -> Values:
    """Those that have been read so far, by state and phase."""
    found = np.zeros(account.shape[1:], dtype=object)
    for (j, k), count in (read.guards.troubles or {}).items():
        found[j, account.model.phases_of(k)] += count
    return found
