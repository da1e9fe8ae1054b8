"""Contracts that strain a distribution method, each in its own way."""

import numpy as np
from models import CHAIN, MAKEHAM, force, life

import thiele as th

DEATH = "alive -> dead"
CURVE = th.Curve([1, 10, 30], np.exp(-np.array([0.02, 0.35, 1.3])))


def one_state(*payments, horizon, interest):
    return th.Valuation(th.Contract(["open"], [], payments), th.Policy(horizon=horizon), interest)


def one_life(*payments, mortality=MAKEHAM, age=40, horizon=20, interest=None, **more):
    contract = life(*payments, mortality=mortality, **more)
    return th.Valuation(contract, th.Policy(age=age, horizon=horizon), interest or force(0.03))


def sickness(*payments, falling=2, interest=None, horizon=20):
    transitions = [th.Transition("well -> sick", falling), th.Transition("sick -> well", 50)]
    contract = th.Contract(["well", "sick"], transitions, [th.Payment("pay", state="sick", rate=1), *payments])
    return th.Valuation(contract, th.Policy(horizon=horizon), interest or force(0.03))


def closing_table(*payments, interest=None):
    """Everyone who reaches 103 dies at once."""
    tables = {"table": th.Table([100, 101, 102, 103], [0.3, 0.4, 0.5, 1.0])}
    return one_life(*payments, mortality="table(age)", age=100, horizon=6, interest=interest, tables=tables)


def claims(arrivals, amount, horizon=10, interest=None):
    payment = th.Payment("claims", state="open", arrivals=arrivals, amount=amount)
    return one_state(payment, horizon=horizon, interest=interest or force(0.03))


ASSURANCE = th.Payment("assurance", transition=DEATH, amount=1)
ANNUITY = th.Payment("annuity", state="alive", rate=1)
MONTHLY = th.Payment("annuity", state="alive", rate=1, frequency=12)
SLOW_CHAIN = th.Chain([0.02, 0.06], [[0, 0.03], [0.03, 0]])

HARD = {
    "a faint pole": lambda: one_life(ASSURANCE, mortality="0.001 / (100 - age)", age=80),
    "stiff sickness": lambda: sickness(),
    "stiff sickness with lump sums": lambda: sickness(th.Payment("fee", transition="well -> sick", amount=0.05)),
    "stiff chain": lambda: one_life(ANNUITY, horizon=5, interest=th.Chain([0.0, 0.1], [[0, 50], [50, 0]])),
    "q of 1": lambda: closing_table(ASSURANCE, MONTHLY, interest=CHAIN),
    "de Moivre": lambda: one_life(ASSURANCE, mortality="1 / (100 - age)", age=80),
    "monthly for 80 years": lambda: one_life(MONTHLY, age=30, horizon=80),
    "rare large claim": lambda: one_life(th.Payment("sum", transition=DEATH, amount=1e9), mortality=1e-3, horizon=6),
    "heavy tail": lambda: claims(0.5, th.RandomAmount("lognormal", mean=1, sigma=1.2), horizon=4),
    "many claims": lambda: claims(40, th.RandomAmount("gamma", mean=1, shape=0.5), horizon=1),
    "moving shape": lambda: claims(0.3, th.RandomAmount("gamma", mean=1, shape="1 + t"), horizon=3),
    "interest alone": lambda: one_state(th.Payment("flow", state="open", rate=1e9), horizon=10, interest=SLOW_CHAIN),
    "whole life for ever": lambda: one_life(ASSURANCE, MONTHLY, mortality=0.2, horizon=np.inf),
    "negative rates": lambda: one_life(ANNUITY, horizon=40, interest=th.Chain([-0.03, 0.02], [[0, 0.2], [0.1, 0]])),
}
