"""An infinite horizon, as a finite one beyond which next to nothing is left."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..errors import InputError
from ..formulas.evaluate import Scope
from ..numerics.arrays import Floats
from ..rules.reachability import leading_to
from .jump_process import JumpProcess

_PLACE = "policy.horizon"
_REMAINDER = 1e-15
_SLOWEST_DECAY = 1e-4  # a year
_FASTEST = 1e6  # a larger intensity is as good as certain, and would spoil the eigenvalues


def cut_horizon(process: JumpProcess, scope: Scope, generator: Floats) -> tuple[float, int]:
    """The time after which payments are negligible, and the highest order of the moments that exist.

    On the states that can still lead to a payment, the k-th moment's remainder decays like exp(-d_k T), where -d_k
    is the rightmost eigenvalue of the generator less k times the short rates. d_k is concave in k.
    """
    from scipy.linalg import expm

    _check_constant(process, scope)
    states, phases = len(process.base), len(generator)
    at = scope.at([0.0])
    joint = np.kron(np.eye(states), generator)
    for edge in process.edges:
        move = np.zeros((states, states))
        move[edge.source, edge.target] += 1
        move[edge.source, edge.source] -= 1
        joint += np.kron(move, np.diag(np.broadcast_to(np.nan_to_num(at(edge.intensity)).clip(0, _FASTEST), phases)))
    rates = np.concatenate([np.broadcast_to(np.nan_to_num(at(force)), phases) for force in process.forces])
    paying = [leg.state * phases + phase for leg in process.legs for phase in range(phases)]
    links = [(source, target) for source, target in np.argwhere(joint > 0).tolist()]
    ahead = np.isin(np.arange(states * phases), list(leading_to(paying, links)))
    # A benefit that is owed is paid within a period, though its state is never left.
    lasting = [
        all(forget[state] == state or process.base[state] == state for forget in process.forget.values())
        or any(edge.source == state for edge in process.edges)
        for state in range(states)
    ]
    ahead &= np.repeat(lasting, phases)
    joint, rates = joint[np.ix_(ahead, ahead)], rates[ahead]

    def decay(order: int) -> float:
        return float(-np.linalg.eigvals(joint - order * np.diag(rates)).real.max())

    first = decay(1)
    if first < _SLOWEST_DECAY:
        raise InputError(
            "the present value over an infinite horizon does not converge, or does so too slowly",
            "Give a finite horizon, or a higher rate of interest.",
            place=_PLACE,
        )
    period = max((1 / frequency for frequency in process.forget), default=0.0)
    # A line of like states decays more slowly than its eigenvalue says, for a while.
    span = 36 / first
    while np.abs(expm(span * (joint - np.diag(rates)))).sum(axis=1).max() > _REMAINDER:
        span *= 1.2
    if rates.min() >= first / 4:
        return span + period, limits.ORDER
    # Without discounting, high moments draw on the far tail.
    highest = limits.ORDER
    while highest > 1 and decay(highest) < first / 4:
        highest -= 1 + highest // 10
    return (span * first + 2.5 * highest) / min(first, decay(highest)) + period, highest


def _check_constant(process: JumpProcess, scope: Scope) -> None:
    formulas = [
        *process.formulas(),
        *(f for leg in process.legs for f in (leg.mean, leg.chance, leg.shape, leg.at) if f),
    ]
    if scope.chain is not None and not scope.chain.homogeneous:
        cause = "interest follows a curve"
    elif running := [formula for formula in formulas if scope.runs(formula)]:
        cause = f"`{running[0]}` does"
    else:
        return
    raise InputError(
        f"an infinite horizon needs a model that does not depend on time, but {cause}",
        'Give a finite horizon, such as "130 - age".',
        place=_PLACE,
    )
