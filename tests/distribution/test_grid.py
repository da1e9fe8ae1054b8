"""The grid against closed forms and published figures."""

import math

import numpy as np
import pytest
from distribution.hard_models import ANNUITY, ASSURANCE, DEATH, SLOW_CHAIN, claims, closing_table, one_life, one_state
from models import CHAIN, FORTY, force, pension
from scipy import integrate, stats

import thiele as th
from thiele.solvers.distribution.grid import refinement as grid
from thiele.solvers.distribution.grid.backward import Backward
from thiele.solvers.distribution.start import find_start
from thiele.valuation.policy import priced_policy_of

LEVELS = np.array([0.005, 0.05, 0.5, 0.95, 0.99, 0.995])
YEARLY = th.Payment("assurance", transition=DEATH, amount=1, frequency=1)


def assert_matches(valuation, quantile):
    """Quantiles and shortfalls are within 0.5% of a standard deviation of those of the true quantile function."""
    found = valuation.distribution(levels=LEVELS)
    shortfalls = [integrate.quad(quantile, level, 1, limit=200)[0] / (1 - level) for level in LEVELS]
    assert found.ppf(LEVELS) == pytest.approx([quantile(level) for level in LEVELS], abs=0.005 * valuation.std)
    assert found.expected_shortfall(LEVELS) == pytest.approx(shortfalls, abs=0.005 * valuation.std)
    assert not found.warnings
    return found


def test_ahmad_and_bladt_table_2_as_corrected():
    found = th.Valuation(pension(0.17421163), FORTY, CHAIN).distribution(levels=[0.95, 0.97, 0.99, 0.995])
    assert found.ppf(found.levels) == pytest.approx([3.60, 5.18, 9.56, 12.13], abs=0.01)
    assert found.to_dict()["relative_error"] < 0.005


def test_whole_life_assurance_is_a_power_of_a_uniform():
    found = assert_matches(one_life(ASSURANCE, mortality=0.05, horizon=np.inf), lambda u: u ** (0.03 / 0.05))
    assert found.pdf(0.5) == pytest.approx(5 / 3 * 0.5 ** (2 / 3), rel=0.01)


def test_a_temporary_annuity_has_an_atom_for_the_survivors():
    valuation = one_life(ANNUITY, mortality=0.1, horizon=20)
    found = assert_matches(valuation, lambda u: -math.expm1(-0.03 * min(-math.log1p(-u) / 0.1, 20)) / 0.03)
    assert found.atoms.to_numpy() == pytest.approx(np.array([[-math.expm1(-0.6) / 0.03, math.exp(-2)]]), rel=1e-6)


def test_discounted_exponential_claims_for_ever_are_gamma():
    valuation = claims(0.2, th.RandomAmount("exponential", mean=1e9), horizon=np.inf, interest=force(0.1))
    assert_matches(valuation, stats.gamma(2, scale=1e9).ppf)


@pytest.mark.parametrize(
    ("amount", "law"),
    [
        (th.RandomAmount("gamma", mean=3, shape=0.5), stats.gamma(0.5, scale=6)),
        (th.RandomAmount("lognormal", mu=1, sigma=0.8), stats.lognorm(0.8, scale=math.e)),
    ],
)
@pytest.mark.parametrize("horizon", [0, 2])
def test_one_random_amount_keeps_its_law(amount, law, horizon):
    payment = th.Payment("sum", state="open", amount=amount, at=f"t == {horizon}")
    assert_matches(one_state(payment, horizon=horizon, interest=force(0)), law.ppf)


def test_yearly_term_assurance_is_all_atoms():
    found = one_life(YEARLY, mortality=0.01, horizon=10).distribution()
    years = np.arange(10, 0, -1)
    assert found.atoms["value"].to_numpy() == pytest.approx([0, *np.exp(-0.03 * years)], rel=1e-12)
    chances = [math.exp(-0.1), *(np.exp(-0.01 * years) * math.expm1(0.01))]
    assert found.atoms["probability"].to_numpy() == pytest.approx(chances, rel=1e-7)
    assert found.ppf([0.9, 0.995]) == pytest.approx([0, math.exp(-0.03)], rel=1e-12)


@pytest.mark.parametrize("q", [0.005, 0.05, 0.5])
def test_a_level_that_is_just_reached_gives_the_lower_value(q):
    found = one_life(YEARLY, mortality=-math.log1p(-q), horizon=1).distribution(levels=[1 - q])
    assert found.ppf(1 - q) == 0
    assert found.expected_shortfall(1 - q) == pytest.approx(math.exp(-0.03))
    assert not found.warnings


def test_fixed_claims_without_interest_are_poisson():
    atoms = claims(8, 2.5, horizon=5, interest=force(0)).distribution().atoms
    assert atoms["probability"].sum() == pytest.approx(1)
    assert atoms["probability"].to_numpy() == pytest.approx(
        stats.poisson(40).pmf((atoms["value"] / 2.5).round()), abs=1e-4
    )


def test_a_benefit_that_grows_with_interest_is_an_atom_and_a_falling_one_is_not():
    def atoms(amount, rate):
        payment = th.Payment("sum", transition=DEATH, amount=amount)
        return one_life(payment, mortality=0.05, horizon=10, interest=force(rate)).distribution().atoms.to_numpy()

    survival = math.exp(-0.5)
    assert atoms("exp(0.03 * t)", 0.03) == pytest.approx(np.array([[0, survival], [1, 1 - survival]]))
    assert atoms("20 - t", 0) == pytest.approx(np.array([[0, survival]]))


def test_only_nothing_stays_an_atom_when_the_short_rate_changes():
    endowment = th.Payment("endowment", state="alive", amount=1, at="t == 10")
    atoms = one_life(endowment, mortality=0.02, horizon=10, interest=SLOW_CHAIN).distribution().atoms
    assert atoms.to_numpy() == pytest.approx(np.array([[0, -math.expm1(-0.2)], [math.exp(-0.2), math.exp(-0.5)]]))


def test_q_of_1_is_an_atom_at_the_last_age():
    atoms = closing_table(ASSURANCE).distribution().atoms
    assert atoms.to_numpy() == pytest.approx(np.array([[math.exp(-0.09), 0.7 * 0.6 * 0.5]]), rel=1e-6)


@pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")
@pytest.mark.parametrize("method", ["grid", "simulation", "jacobi", "hermite"])
def test_a_sure_value_is_one_atom(method):
    valuation = one_life(ASSURANCE, th.Payment("interest", state="alive", rate=0.03), mortality=0.1, horizon=np.inf)
    for state, value in (("alive", 1), ("dead", 0)):
        found = valuation.distribution(method, state=state, paths=1000)
        assert found.atoms.to_numpy() == pytest.approx(np.array([[value, 1]]), abs=1e-7)
        assert not found.warnings


def test_a_later_time_is_the_same_as_an_older_policy():
    payments = ASSURANCE, th.Payment("in", state="alive", rate=-1, frequency=1)
    payments += (th.Payment("out", state="alive", rate=2, frequency=1, timing="arrears"),)
    later = one_life(*payments, age=60, horizon=20).distribution(time=12)
    older = one_life(*payments, age=72, horizon=8)
    assert later.ppf(LEVELS) == pytest.approx(older.distribution().ppf(LEVELS), abs=0.005 * older.std)


def test_the_error_is_of_second_order():
    valuation = th.Valuation(pension(0.17), FORTY, CHAIN)
    backward = Backward(find_start(priced_policy_of(valuation).solver, 0.0, None))
    errors = [backward.solve(level, level).law.mean_and_variance()[1] / valuation.variance - 1 for level in range(3)]
    assert np.array(errors[:-1]) / errors[1:] == pytest.approx(4, rel=0.15)


def test_a_missed_target_is_reported(monkeypatch):
    monkeypatch.setattr(grid, "_MOST_WORK", 0)
    with pytest.warns(th.ThieleWarning, match="missed its target"):
        found = th.Valuation(pension(0.17), FORTY, CHAIN).distribution()
    assert found.to_dict()["relative_error"] > 0.005
    assert not found.reliable


def test_a_disagreement_with_the_moments_is_reported(monkeypatch):
    monkeypatch.setattr(grid, "_MOST_WORK", 0)
    start = find_start(priced_policy_of(one_life(ANNUITY)).solver, 0.0, None)
    wrong = type(start)(**vars(start) | {"std": 1.01 * start.std})
    assert any("disagrees with the moments" in warning for warning in grid.grid_distribution(wrong, LEVELS).warnings)


def test_the_atom_of_no_claims_is_at_zero_though_claims_can_be_tiny():
    claims = th.Payment("claims", state="on", arrivals=0.2, amount=th.RandomAmount("gamma", mean=1000, shape=0.5))
    valuation = th.Valuation(th.Contract(["on"], [], [claims]), th.Policy(horizon=1), th.GivenInterest(force=0.03))
    assert valuation.distribution().sf(0) == pytest.approx(-math.expm1(-0.2), abs=1e-4)
