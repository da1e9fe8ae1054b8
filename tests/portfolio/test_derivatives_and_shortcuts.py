"""Sensitivities against differences of fresh valuations, and the shortcuts of scenarios against real passes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import thiele as th
from thiele.contracts.scenarios import scenario_effects
from thiele.interest.curves.curve import facts_of
from thiele.portfolio.key_rates import KEY_MATURITIES
from thiele.portfolio.result import valued_book_of
from thiele.portfolio.stressed_rows import StressedRows
from thiele.regulation.solvency2.capital import solvency2
from thiele.regulation.solvency2.parameters import SolvencySettings

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

CURVE = th.Curve([1, 2.5, 6, 20], [0.99, 0.96, 0.85, 0.5])
CHAIN = th.Chain([0.01, 0.06], [[0, 0.3], [0.2, 0]], exact=CURVE)
GIVEN = th.GivenInterest(force="floor_rate + 0.001 * t")
ROWS = pd.DataFrame({"age": [51.3, 58.0], "duration": [0.4, 3.0], "cover": [1000, 400], "count": [2, 5]})
POLICY = th.Policy(horizon="last_age - age")
PARAMETERS = {"level": 0.9, "setback": 1.45, "retiring": 60.1, "last_age": 69.6, "growth": 0.02, "floor_rate": 0.02}
FINE = 1e-11


def contract(lapses="0.04"):
    transitions = [
        th.Transition("alive -> dead", "level * q(age - setback)", risk="mortality"),
        th.Transition("alive -> lapsed", lapses, when="age < retiring", risk="lapse"),
    ]
    payments = [
        th.Payment("death", transition="alive -> dead", amount="cover"),
        th.Payment("pension", state="alive", rate="cover / 10 * (1 + growth)**t", when="age >= retiring"),
        th.Payment("premiums", state="alive", rate="-cover / 30", frequency=2, when="duration < 6"),
    ]
    table = th.Table(range(40, 80), 0.002 * 1.1 ** np.arange(40))
    return th.Contract(["alive", "lapsed", "dead"], transitions, payments, parameters=PARAMETERS, tables={"q": table})


def book_of(terms, interest):
    return th.value_portfolio(terms, ROWS, interest, policy=POLICY, variance=False)


def singles(terms, interest, tolerance=FINE):
    for row in ROWS.itertuples():
        own = replace(terms, parameters={**terms.parameters, "cover": row.cover})
        yield th.Valuation(own, replace(POLICY, age=row.age, duration=row.duration), interest, tolerance=tolerance)


class Bumped(th.Curve):
    """`CURVE` with a triangle of this height added to its zero rates, at one key maturity."""

    def __init__(self, key, height):
        self.heights = np.where(key == KEY_MATURITIES, height, 0.0)
        knots = np.union1d(CURVE.maturities, KEY_MATURITIES)
        super().__init__(knots, self.price(knots))
        facts_of(self).held_after = np.inf

    def price(self, maturity):
        return CURVE.price(maturity) * np.exp(-np.interp(maturity, KEY_MATURITIES, self.heights) * maturity)

    def forward_rate(self, maturity):
        slopes = np.concatenate([[0], np.diff(self.heights) / np.diff(KEY_MATURITIES), [0]])
        slope = slopes[np.searchsorted(KEY_MATURITIES, maturity, side="right")]
        return CURVE.forward_rate(maturity) + np.interp(maturity, KEY_MATURITIES, self.heights) + slope * maturity


CASES = {
    "given": (GIVEN, "0.04"),
    "given, read": (GIVEN, "0.02 + r"),
    "curve, read": (CURVE, "0.02 + r"),
    "chain": (CHAIN, "0.04"),
    "coupled": (CHAIN, "0.1 + r"),
}


@pytest.mark.parametrize("name", CASES)
def test_derivatives_are_the_slopes_of_scenarios(name):
    interest, lapses = CASES[name]
    terms, step = contract(lapses), 1e-5
    changes = {("parameter", key): lambda h, key=key: {"parameters": {key: PARAMETERS[key] + h}} for key in PARAMETERS}
    for jump in ("alive -> dead", "alive -> lapsed"):
        changes["transition", jump] = lambda h, jump=jump: {"scale": {jump: 1 + h}}
    changes["curve"] = lambda h: {"curve_shift_bp": 1e4 * h}
    if interest is not GIVEN:
        del changes["parameter", "floor_rate"]
    scenarios = [th.Scenario(f"{key} {h}", **change(h)) for key, change in changes.items() for h in (-step, step)]
    reserves = np.array([single.scenarios(scenarios)["reserve"] for single in singles(terms, interest)])
    slopes = (reserves[:, 1::2] - reserves[:, ::2]) / (2 * step)

    def found(valuation):
        derivatives = th.sensitivities(valuation)["derivative"]
        return [derivatives["maturity"].sum() if key == "curve" else derivatives[key] for key in changes]

    assert found(book_of(terms, interest)) == pytest.approx(ROWS["count"] @ slopes, rel=2e-5)
    assert found(next(singles(terms, interest, 1e-7))) == pytest.approx(slopes[0], rel=2e-5)


@pytest.mark.parametrize("name", ["curve, read", "chain", "coupled"])
def test_key_rates_are_the_slopes_of_bumped_curves(name):
    interest, lapses = CASES[name]
    terms, step = contract(lapses), 1e-5

    def reserve(key, height):
        curve = Bumped(key, height)
        bumped = curve if interest is CURVE else th.Chain(CHAIN.rates, CHAIN.intensities, exact=curve)
        return ROWS["count"] @ [single.mean for single in singles(terms, bumped)]

    found = th.sensitivities(book_of(terms, interest)).loc["maturity", "derivative"]
    for key in (1, 7, 20):
        assert found[str(key)] == pytest.approx((reserve(key, step) - reserve(key, -step)) / (2 * step), rel=2e-5)


def test_the_premium_is_held():
    payments = [
        th.Payment("death", transition="alive -> dead", amount="cover"),
        th.Payment("p", state="alive", rate="-P"),
    ]
    terms = th.Contract(["alive", "dead"], [th.Transition("alive -> dead", 0.02)], payments, parameters={"cover": 1000})
    found = th.sensitivities(th.Valuation(terms, th.Policy(horizon=10), th.GivenInterest(force=0.03), premium="P"))
    assert found.loc["parameter", "derivative"].to_dict() == pytest.approx({"cover": 0.4 * -np.expm1(-0.5)})


@pytest.mark.parametrize("name", CASES)
def test_the_shortcuts_give_what_a_pass_gives(name):
    interest, lapses = CASES[name]
    book = book_of(contract(lapses), interest)
    valued = valued_book_of(book)
    scenarios = [
        th.Scenario("rates", curve_shift_bp=150),
        th.Scenario("product", scale={"pension": 1.1}),
        th.Scenario("both", scale={"pension": 1.1}, curve_shift_bp=-50),
    ]
    by_pass = scenario_effects(valued.case, scenarios, valued.reserves_under)
    assert book.scenarios(scenarios).to_numpy() == pytest.approx(by_pass.to_numpy(), rel=1e-6)
    assert (valued.kept_flows.under_scenario(scenarios[0]) is None) == ("r" in lapses)
    if interest is not GIVEN and "r" not in lapses:
        by_pass = solvency2(valued.case, SolvencySettings(), StressedRows(valued, valued.reserves_under))
        assert dict(book.solvency2().interest) == pytest.approx(dict(by_pass.interest), rel=1e-6)


@pytest.mark.parametrize("interest", [CURVE, CHAIN], ids=["curve", "chain"])
@pytest.mark.parametrize("read", ["technical", "market", "reserve"])
def test_both_hold_for_a_surrender_value_that_reads_a_reserve(read, interest):
    plain, off = contract(), {"alive -> lapsed": 0}
    surrender = th.Payment("surrender", transition="alive -> lapsed", amount=f"0.9 * {read}('alive')")
    bases = {"technical": th.Basis(th.GivenInterest(force=0.01), scale=off), "market": th.Basis(scale=off)}
    terms, step = replace(plain, payments=[*plain.payments, surrender], bases=bases), 1e-5
    scenarios = [th.Scenario("product", scale={"pension": 1.1}), th.Scenario("rates", curve_shift_bp=150)]
    for h in (-step, step):
        scenarios.append(th.Scenario(f"level {h}", parameters={"level": PARAMETERS["level"] + h}))
        scenarios.append(th.Scenario(f"deaths {h}", scale={"alive -> dead": 1 + h}))
        scenarios.append(th.Scenario(f"rates {h}", curve_shift_bp=1e4 * h))
    changes = ROWS["count"] @ np.array([single.scenarios(scenarios)["change"] for single in singles(terms, interest)])
    book = book_of(terms, interest)
    assert book.scenarios(scenarios[:2])["change"].tolist() == pytest.approx(changes[:2], rel=1e-6)
    found = th.sensitivities(book)["derivative"]
    slopes = found["parameter", "level"], found["transition", "alive -> dead"], found["maturity"].sum()
    assert slopes == pytest.approx((changes[5:] - changes[2:5]) / (2 * step), rel=2e-5)
