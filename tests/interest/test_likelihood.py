"""The likelihood, its gradient and the EM, against scipy's exponential and differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from statsmodels.base.model import LikelihoodModel

from thiele.interest.calibration import em_kernels
from thiele.interest.calibration.chain_family import Family
from thiele.interest.calibration.least_squares import YieldErrors
from thiele.interest.calibration.likelihood_model import PhaseTypeModel
from thiele.interest.calibration.observations import Observations, distinct_steps, thinned
from thiele.interest.chains.chain import dynamics_of
from thiele.interest.curves.curve import Curve


@st.composite
def problems(draw):
    """Any family, on uneven times with exact, interval and censored weights, and a point within its bounds."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    phases, count = draw(st.integers(2, 6)), draw(st.integers(1, 12))
    times = np.cumsum(random.choice([0.02, 0.5, 1.0, 1.0, 6.3], count))
    coxian = draw(st.booleans())
    family = Family(
        rates=random.uniform(-0.01, 0.1, phases),
        start=0 if coxian else int(random.integers(phases)),
        rho=0.015,
        cap=draw(st.sampled_from([0.05, 2.0, 50.0])),
        coxian=coxian,
        highest_rate=draw(st.sampled_from([None, 0.15])),
        time_scale=draw(st.sampled_from([None, "power", "gompertz"])),
        until=times[-1],
    )
    params = family.random_params(random, relay=draw(st.booleans()))
    if family.time_scale:
        params[-1] = random.uniform(*family.bounds[:, -1])
    return PhaseTypeModel(Observations(times, random.random((3, count)) / count), family), params


def differences(function, params, step=1e-6):
    return np.array([(function(params + h) - function(params - h)) / (2 * step) for h in step * np.eye(params.size)])


@given(problems())
def test_the_likelihood_is_that_of_the_phase_type_density(problem):
    model, params = problem
    chain, times = model.family.chain(params), model.observations.times
    exits = chain.rates + model.family.rho
    rows = np.array(
        [chain.initial @ expm((chain.intensities - np.diag(exits)) * t) for t in dynamics_of(chain).clock(times)]
    )
    survival = rows.sum(axis=1)
    chances = [rows @ exits * dynamics_of(chain).speed(times), -np.diff(survival, prepend=1.0), survival]
    assert model.loglike(params) == pytest.approx((model.observations.weights * np.log(chances)).sum(), abs=1e-9)


@given(problems())
def test_the_score_is_the_gradient(problem):
    model, params = problem
    assert model.score(params) == pytest.approx(differences(model.loglike, params), rel=1e-5, abs=1e-6)


@given(problems())
def test_the_jacobian_of_the_yields_is_their_gradient(problem):
    model, params = problem
    times = model.observations.times
    errors = YieldErrors(Curve(times, np.exp(-0.03 * times)), model.family, np.arange(1.0, times.size + 1))
    assert errors.jacobian(params) == pytest.approx(differences(errors, params), rel=1e-5, abs=1e-3)


@given(problems())
def test_no_em_step_lowers_the_likelihood_or_leaves_the_family(problem):
    model, params = problem
    family, likelihoods = model.family, [model.loglike(params)]
    for _ in range(40):
        params = model.em_step(params)
        likelihoods.append(model.loglike(params))
    assert np.diff(likelihoods).min() >= -1e-12
    chain = family.chain(params)
    assert -chain.intensities.min() <= family.cap * (1 + 1e-12)
    assert not np.any(family.flows(params)[:, :-1][~family.allowed])
    assert family.highest_rate or np.array_equal(chain.rates, family.rates)


@given(problems())
def test_neither_acceleration_nor_the_finish_lowers_the_likelihood(problem):
    model, params = problem
    runs = [model.fit(params, rounds=rounds, maxiter=0) for rounds in range(8)]
    runs.append(model.fit(params, rounds=7, maxiter=20))
    assert np.diff([model.loglike(params), *(run.llf for run in runs)]).min() >= -1e-12


def test_the_e_step_accounts_for_all_the_time_and_every_exit():
    flows = np.array([[0.0, 0.7, 0.1, 0.02], [0.2, 0.0, 1.5, 0.05], [0.3, 0.4, 0.0, 0.09]])
    times, weights = np.array([0.3, 2.0, 40.0]), np.array([[0.2, 0.1, 0.3], [0.0, 0.0, 0.0], [0.15, 0.0, 0.25]])
    slopes = em_kernels.expectations(flows, 1, *distinct_steps(times), weights)[1]
    assert slopes.diagonal().sum() == pytest.approx(weights.sum(axis=0) @ times, rel=1e-12)
    assert flows[:, -1] @ slopes[:, -1] == pytest.approx(0.6, rel=1e-12)


def test_one_phase_gives_the_censored_exponential_estimate():
    observations = Observations(np.array([2.0, 9.0]), np.array([[0.1, 0.3], [0.0, 0.0], [0.0, 0.6]]))
    model = PhaseTypeModel(observations, Family(np.array([0.2]), 0, 0.0, 2.0, highest_rate=1.0))
    assert model.em_step(np.array([0.2])) == pytest.approx([0.4 / (0.1 * 2 + 0.9 * 9)], rel=1e-12)


@pytest.fixture
def papers_model(denmark):
    family = Family(np.arange(1, 6) / 50, 0, 0.0, 2.0)
    return PhaseTypeModel(Observations.of_curve(denmark, 0.0, midpoint=True), family)


def test_the_sample_is_that_of_example_4_1(papers_model):
    times, weights = papers_model.observations.times, papers_model.observations.weights
    assert times.tolist() == [*np.arange(0.5, 30), 30]
    assert (weights[0, 0], weights[2, -1], weights.sum()) == pytest.approx((1 - 0.9755051, 0.1994495, 1.0))


def test_acceleration_beats_five_times_as_many_plain_steps(papers_model):
    params = papers_model.family.starts(1, 0)[0]
    quick = papers_model.fit(params, rounds=30, maxiter=0)
    for _ in range(5 * quick.iterations):
        params = papers_model.em_step(params)
    assert quick.llf > papers_model.loglike(params)


def test_a_run_that_is_cut_short_does_not_claim_convergence(papers_model):
    params = papers_model.family.starts(1, 0)[0]
    assert isinstance(papers_model, LikelihoodModel)
    assert not papers_model.fit(params, rounds=2, maxiter=3).converged
    finished = papers_model.fit(params)
    assert finished.converged
    assert papers_model.fit(finished.params, maxiter=0).llf - finished.llf < 1e-6


def test_the_hessian_is_that_of_the_exponential_likelihood():
    observations = Observations(np.array([2.0]), np.array([[0.4], [0.0], [0.6]]))
    model = PhaseTypeModel(observations, Family(np.array([0.2]), 0, 0.0, 2.0, highest_rate=1.0))
    assert model.hessian(np.array([0.2]))[0, 0] == pytest.approx(-0.4 / 0.2**2, rel=1e-5)


def test_thinning_keeps_whole_years_the_ends_and_the_total_weight():
    years, days = np.arange(1.0, 151), np.arange(1, 3651) / 365
    assert np.array_equal(thinned(Curve(years, 0.97**years))[0].maturities, years)
    curve, weights = thinned(Curve(days, 0.97**days))
    assert curve.maturities.size < 40
    assert (curve.maturities[0], curve.maturities[-1], weights.sum()) == (days[0], 10.0, 3650)
