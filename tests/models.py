"""The papers' contracts, and small ones with closed forms."""

from dataclasses import replace

import thiele as th

GENERATOR = [[0, 0.22, 0.01, 0], [0.14, 0, 0.75, 0.18], [0.06, 0.29, 0, 0.2], [0.09, 0.22, 0.65, 0]]
CHAIN = th.Chain([0.025, 0.05, 0.075, 0.1], GENERATOR)
FORTY = th.Policy(age=40, horizon="110 - age")
MAKEHAM = "0.00022 + 2.7e-6 * 1.124**age"


def force(rate):
    return th.GivenInterest(force=rate)


def life(*payments, mortality=0.02, **more):
    transition = th.Transition("alive -> dead", mortality, risk="mortality")
    return th.Contract(["alive", "dead"], [transition], payments, **more)


def disability(*payments):
    mortality = "0.0005 + 10**(5.88 + 0.038*age - 10)"
    transitions = [
        th.Transition("active -> disabled", "0.0004 + 10**(4.54 + 0.06*age - 10)", when="age < 65"),
        th.Transition("disabled -> active", "2.0058 * exp(-0.117*age)", when="age < 65"),
        th.Transition("active -> dead", mortality),
        th.Transition("disabled -> dead", f"({mortality}) * where(age < 65, 2, 1)"),
    ]
    annuities = [
        th.Payment("disability annuity", state="disabled", rate=1, when="age < 65"),
        th.Payment("life annuity", state=["active", "disabled"], rate=1, when="age >= 65"),
    ]
    return th.Contract(["active", "disabled", "dead"], transitions, [*annuities, *payments])


def pension(premium="P"):
    """Ahmad and Bladt, section 6."""
    return disability(th.Payment("premiums", state="active", rate=f"-{premium}", when="age < 65"))


def three_products():
    """Ahmad, section 6."""
    deaths = ["active -> dead", "disabled -> dead"]
    return disability(th.Payment("death benefit", transition=deaths, amount=1, when="age < 65"))


def income(*payments):
    """Rajaram and Ritchey, section 6."""
    transitions = [
        th.Transition("healthy -> disabled", 0.05),
        th.Transition("healthy -> dead", "0.025 * t"),
        th.Transition("disabled -> healthy", 0.025),
        th.Transition("disabled -> dead", "0.04 * t"),
    ]
    return th.Contract(["healthy", "disabled", "dead"], transitions, payments)


def income_cover(premium=700):
    return income(
        th.Payment("premiums", state="healthy", rate=f"-{premium}"),
        th.Payment("income", state="disabled", rate=750),
        th.Payment("death", transition=["healthy -> dead", "disabled -> dead"], amount=5000),
        th.Payment("endowment", state="healthy", amount=1000, at="duration == 10"),
    )


def unemployment():
    """Bladt, Asmussen and Steffensen, section 9."""
    alive = ["active", "disabled", "unemployed", "re-employed"]
    onsets = [f"{state} -> disabled" for state in alive if state != "disabled"]
    transitions = [
        th.Transition([*onsets, "active -> unemployed", "unemployed -> re-employed"], 0.1),
        th.Transition([f"{state} -> dead" for state in alive], 0.5),
    ]
    payments = [
        th.Payment("premiums", state="active", rate=-1),
        th.Payment("benefit", state="unemployed", rate=1),
        th.Payment("sum", transition=onsets, amount=2),
    ]
    return th.Valuation(th.Contract([*alive, "dead"], transitions, payments), th.Policy(horizon=10), force(0.08))


def claims(horizon, state="calm"):
    """The claims paper, section 6."""
    contract = th.Contract(
        ["calm", "stormy"],
        [th.Transition("calm -> stormy", 0.25), th.Transition("stormy -> calm", 0.75)],
        [
            th.Payment("calm", state="calm", arrivals=1, amount=th.RandomAmount("exponential", mean=1)),
            th.Payment("stormy", state="stormy", arrivals="2/3", amount=th.RandomAmount("exponential", mean=2)),
        ],
    )
    return th.Valuation(contract, th.Policy(horizon=horizon, state=state), force({"calm": 0.03, "stormy": 0.05}))


def mentioning_time_in_state(contract):
    """The same law, in which every transition and payment that may read the time in state does, and ignores it."""

    def mentioned(entry):
        own = "" if entry.when is None else f" and ({entry.when})"
        return replace(entry, when=f"time_in_state > -1{own}")

    payments = [each if each.transition and each.frequency else mentioned(each) for each in contract.payments]
    return replace(contract, transitions=list(map(mentioned, contract.transitions)), payments=payments)
