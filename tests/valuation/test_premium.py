import math

import pytest
from models import force, life

import thiele as th
from thiele.valuation.policy import priced_policy_of

FOREVER = th.Policy(horizon=math.inf)


def priced(rate, amount=100, **keys):
    payments = [th.Payment("a", transition="alive -> dead", amount=amount), th.Payment("p", state="alive", rate=rate)]
    return th.Valuation(life(*payments), FOREVER, force(0.04), premium="P", **keys)


@pytest.mark.parametrize(
    ("rate", "amount", "premium", "method"),
    [
        ("-P", 100, 2, "explicit"),
        ("-P", 1e12, 2e10, "explicit"),
        ("1 - 1e-6 * P", 1e9, 2e13 + 1e6, "explicit"),
        ("-P", "100 + 10 * P", 2.5, "explicit"),
        ("-P", 0, 0, "explicit"),
        ("-P * P", 100, math.sqrt(2), "newton"),
        ("-log(P)", 100, math.exp(2), "newton"),
        ("-sqrt(9 - P)", 100, 5, "newton"),
        ("-P", "max(100, 40 * P)", 2, "newton"),
    ],
)
def test_premiums_that_can_be_written_down(rate, amount, premium, method):
    valuation = priced(rate, amount)
    assert valuation.premium == pytest.approx(premium, rel=1e-8)
    assert priced_policy_of(valuation).premium.method == method


def test_the_unknown_may_be_a_term():
    payments = [th.Payment("a", state="on", rate=1), th.Payment("p", state="on", rate=-4, when="t < P")]
    valuation = th.Valuation(th.Contract(["on"], [], payments), th.Policy(horizon=30), force(0), premium="P")
    assert valuation.premium == pytest.approx(7.5, rel=1e-7)


def test_the_unknown_may_be_the_rate_of_interest():
    payments = [th.Payment("price", state="alive", amount=-10, at="t == 0"), th.Payment("a", state="alive", rate=1)]
    valuation = th.Valuation(life(*payments), th.Policy(horizon=500), force("P"), premium="P")
    assert valuation.premium == pytest.approx(0.08, rel=1e-8)


def test_two_close_solutions_are_found_and_warned_of():
    with pytest.warns(th.ThieleWarning, match="Another value of P"):
        assert priced("(P - 6) * (P - 7) - 2").premium == pytest.approx(6, rel=1e-8)


def test_a_premium_with_the_wrong_sign_is_warned_of():
    with pytest.warns(th.ThieleWarning, match="P is negative"):
        assert priced("P").premium == pytest.approx(-2)


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("-P * 0", "does not depend on it"),
        ("-min(P, 1) * (P > 0)", "no nearer to zero than 16.6667"),
        ("-floor(P) - 0.5", "jumps past zero at 2"),
        ("-1", "no formula uses 'P'"),
    ],
)
def test_where_there_is_no_premium(rate, words):
    with pytest.raises(th.InputError, match=words):
        _ = priced(rate).premium


def test_the_solver_s_error_is_not_taken_for_a_slope():
    # Only the active pay, and the ill never recover. P still changes the steps, and so the last digits of the mean.
    deaths = [th.Transition("active -> dead", 0.08), th.Transition("ill -> dead", 0.045)]
    payments = [th.Payment("claim", state="ill", rate=700), th.Payment("p", state="active", rate="-P")]
    contract = th.Contract(["active", "ill", "dead"], deaths, payments)
    for horizon in (7.3, 10, 20, 30):
        with pytest.raises(th.InputError, match="does not depend on it"):
            _ = th.Valuation(contract, th.Policy(horizon=horizon, state="ill"), force(0.03), premium="P").premium


def test_pricing_on_one_basis_and_valuing_on_another():
    payments = [th.Payment("sum", state="on", amount=1, at="t == 10"), th.Payment("p", state="on", rate="-P")]
    contract = th.Contract(["on"], [], payments)
    valuation = th.Valuation(contract, th.Policy(horizon=10), force(0.05), premium="P", pricing=force(0))
    assert valuation.premium == pytest.approx(0.1)
    assert valuation.mean == pytest.approx(math.exp(-0.5) + 2 * math.expm1(-0.5))


@pytest.mark.parametrize("cover", [1e5, 1e10])
def test_a_premium_inside_a_formula_that_cancels_for_small_values(cover):
    assert priced(f"-{cover} * (1 - exp(-P / {cover}))", cover).premium == pytest.approx(
        -cover * math.log(0.98), rel=1e-8
    )
