"""The moments of the plainest annuity. Nobody wants them, but they compile the kernel without waiting for a policy."""

from __future__ import annotations

from ...contracts.case import Case
from ...contracts.contract import Contract
from ...contracts.interest_basis import GivenInterest
from ...contracts.payments import Payment
from ...contracts.policy import Policy
from .moment_series import state_moments
from .solver import Solver
from .tabulate import build_process


def idle_pass() -> None:
    contract = Contract(["alive"], [], [Payment("annuity", state="alive", rate=1)])
    case = Case(contract, Policy(horizon=1), GivenInterest(force=0.03))
    state_moments(Solver(build_process(case)), 1, central=False)
