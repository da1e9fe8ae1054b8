"""Forward equations: where the process is at a later time, weighted by a power of the discount factor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...rules.timing import CLOSING, PIVOT
from .equations.system import KOLMOGOROV
from .process import NumericProcess
from .solver import Question, Solver


def _forward(solver: Solver, question: Question, times: Floats) -> Floats:
    def yardstick(values: Floats) -> Floats:
        return np.maximum(np.abs(values), 1e-3 * np.abs(values).sum(axis=(1, 2), keepdims=True) + 1e-9)

    degree = np.ones(question.power.size, dtype=np.int64)
    answer = solver.solve(question, times, yardstick, solver.allowed(degree))
    solver.account("the transition probabilities", answer.relative, degree)
    return answer.values.clip(0.0) if question.factor_power is None else answer.values


def occupancy(
    solver: Solver, times: Floats, power: float = 0, *, factor_power: Ints | None = None, before: int = PIVOT
) -> Floats:
    """E[discount^power; state, phase] for the policy, with the axes time, state, phase.

    On a date it is that just `before` this step. Each jump so far multiplies it by its factor, to its `factor_power`.
    """
    process = solver.process
    first = np.zeros((process.states, process.phases, 1))
    first[process.state, :, 0] = process.initial
    powers = None if factor_power is None or not factor_power.any() else factor_power[:, None]
    question = Question(KOLMOGOROV, first, np.array([power], dtype=float), factor_power=powers, before=before)
    return _forward(solver, question, times)[..., 0]


def carried_forward(solver: Solver, lives: Floats, start: float, end: float, factor_power: Ints) -> Floats:
    """Where the `lives` of `start` are at `end`, discounted and with their factors. The axes are state, phase, slot."""
    powers = factor_power if factor_power.any() else None
    question = Question(KOLMOGOROV, lives, np.ones(lives.shape[2]), factor_power=powers, origin=start)
    return np.asarray(_forward(solver, question, np.array([end]))[0])


def presence(solver: Solver, times: Floats) -> Floats:
    """A bound on the chance of each state, whichever the life starts in; the axes are time, state."""
    process = solver.process
    first = np.zeros((process.states, process.phases, 1))
    first[: len(process.model.contract.states), :, 0] = process.initial
    return np.asarray(
        _forward(solver, Question(KOLMOGOROV, first, np.zeros(1), before=CLOSING), times).sum(axis=(2, 3))
    )


def product_integrals(
    solver: Solver, start: float, end: float, powers: Sequence[float], *, skips_dates: bool = False
) -> Floats:
    """The product integrals of the generator less `power` times the short rates (Ahmad and Bladt, Theorem 3.1).

    The axes are power, then state and phase at `start`, then state and phase at `end`.
    """
    process = solver.process
    shape, size = (process.states, process.phases), process.states * process.phases
    first = np.tile(np.eye(size), len(powers)).reshape(*shape, -1)
    power = np.repeat(np.array(powers, dtype=float), size)
    question = Question(KOLMOGOROV, first, power, origin=start, skips_dates=skips_dates)
    values = _forward(solver, question, np.array([end]))
    return values.reshape(*shape, len(powers), *shape).transpose(2, 3, 4, 0, 1)


def own_states(process: NumericProcess) -> Floats:
    """The matrix that adds the jump process's states up to the contract's own."""
    return np.eye(len(process.model.contract.states))[process.model.base].T


def phase_weights(solver: Solver, times: Floats) -> Floats:
    """The probability of each phase given the contract's state, with the axes time, state, phase.

    For a state that the policy cannot be in, it is the probability of the phase alone.
    """
    process = solver.process
    own = len(process.model.contract.states)
    if process.phases == 1 or not np.any(times):
        return np.tile(process.initial, (len(times), own, 1))
    joint = own_states(process) @ occupancy(solver, times)
    totals = joint.sum(axis=2, keepdims=True)
    independent = all((columns == columns[:, :1]).all() for columns in (process.intensity, process.share))
    alone = joint.sum(axis=1, keepdims=True)
    return np.where(
        (totals > 1e-12) & ~independent, joint / np.maximum(totals, 1e-300), alone / alone.sum(2, keepdims=True)
    )
