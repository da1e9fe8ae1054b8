"""Each task by itself, as a plain call, on an annuity whose figures have closed forms."""

import datetime
import json
import math
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from operations.support import ANNUITY, DATED, HORIZON, MORTALITY, annuity_value, write_book, write_curve, write_job

from thiele import Chain, Curve, Scenario
from thiele.errors import InputError, MissingInputError
from thiele.flows import pipeline  # noqa: F401  (imports every task)
from thiele.portfolio.chunks import split
from thiele.portfolio.policy_cash_flows import Request
from thiele.portfolio.sensitivities import of_book
from thiele.readers.run_file import read_run_file
from thiele.regulation.solvency2.parameters import SolvencySettings
from thiele.results.run import Blocks, Files
from thiele.runs.blocks.findings import Findings
from thiele.tasks import (
    book,
    chain,
    data,
    inputs,
    other_rules,
    policy,
    projection,
    report,
    results,
    sensitivities,
    stresses,
)
from thiele.tasks.task import TITLES
from thiele.valuation.through_time import reserves

HULL_WHITE = ANNUITY.replace('"curve"', '"hull-white"\nmean_reversion = 0.1\nvolatility = 0.01\nphases = 3')
FITTED = ANNUITY.replace('"curve"', '"fitted"\nphases = 2\nstarts = 1')
SINGLE_PREMIUM = (
    '[[payments]]\nproduct = "premium"\nstate = "alive"\nat = "t == 0"\namount = "-P"\n[premium]\nparameter = "P"\n'
)


class OneByOne:
    """Workers that keep the labels of their chunks."""

    def __init__(self):
        self.labels = []

    def map(self, function, shared, chunks, label=""):
        self.labels.append(label)
        return [function(shared, chunk) for chunk in chunks]


def basis_of(run_file):
    curve, keys = data.read_curve(run_file), run_file.sections.interest
    is_chain = keys.kind not in ("curve", "given")
    return chain.build_chain(run_file, "interest", curve) if is_chain else chain.take_interest(keys, curve)


def moments_of(run_file):
    return policy.compute_moments(policy.build_generator(run_file, {}, basis_of(run_file), None), run_file)


def valued_book_of(run_file):
    return book.value_book(run_file, data.read_policies(run_file, {}), {}, basis_of(run_file), None, OneByOne())


@pytest.fixture
def job(tmp_path):
    return lambda text=ANNUITY: read_run_file(write_job(tmp_path, text))


@pytest.fixture
def book_job(tmp_path):
    file, reserve = write_book(tmp_path, 5)
    return read_run_file(file), reserve


@pytest.fixture
def gathered(job):
    return results.gather_results(job(), moments_of(job()))


def test_every_task_has_a_test_here():
    assert {task.__name__ for task in TITLES} <= set(re.findall(r"(?m)^def test_(\w+)\(", Path(__file__).read_text()))


def test_check_inputs(tmp_path):
    file = write_job(tmp_path, DATED)
    with pytest.raises(MissingInputError, match=r"curve-20250331\.csv"):
        inputs.check_inputs(file, datetime.date(2025, 3, 31))
    write_curve(tmp_path / "curve-20250331.csv")
    assert list(inputs.check_inputs(file, datetime.date(2025, 3, 31)).inputs) == ["curve-20250331.csv"]


def test_copy_inputs(job, tmp_path):
    copies, run_file = inputs.copy_inputs(job(), None, tmp_path / "run")
    copy = run_file.resolve("curve.csv")
    assert copy == tmp_path / "run" / "inputs" / "curve.csv"
    assert copies.entries[1]["source"] == str(tmp_path / "curve.csv")
    assert copy.read_bytes() == (tmp_path / "curve.csv").read_bytes()


def test_read_curve(job):
    assert data.read_curve(job()).price(7) == pytest.approx(math.exp(-0.21))


def test_read_tables(job, tmp_path):
    (tmp_path / "q.csv").write_text("age,qx\n" + "".join(f"{age},0.02\n" for age in range(20)))
    tables = data.read_tables(job(ANNUITY.replace("0.02", '"q(age)"') + '[tables]\nq = "q.csv"'))
    assert tables["q"].force(5.5) == pytest.approx(-math.log(0.98))


def test_read_policies(book_job):
    assert data.read_policies(book_job[0], {}).rows.columns["pension"].tolist() == [100, 101, 102, 103, 104]


def test_build_chain(job):
    built = basis_of(job(HULL_WHITE)).built.chain
    assert (built.phases, built.price(7)) == (3, pytest.approx(math.exp(-0.21)))


def test_build_chain_suits_the_policies(job):
    slow = HULL_WHITE.replace("mean_reversion = 0.1", "mean_reversion = 0.01").replace("\nphases = 3", "")
    assert basis_of(job(slow)).built.hull_white.horizon == HORIZON
    assert basis_of(job(slow.replace("volatility", "horizon = 5\nvolatility"))).built.hull_white.horizon == 5


def test_compare_with_hull_white(job):
    run_file = job(HULL_WHITE.replace("mean_reversion = 0.1", "mean_reversion = 0.002"))
    found = chain.compare_with_hull_white(basis_of(run_file), moments_of(run_file))
    assert found.blocks.hull_white.std_gap > 0.01
    assert "For the expected cash flow, the standard deviation" in found.warnings[0]
    assert "annuity" in chain.compare_with_hull_white(basis_of(run_file)).blocks.hull_white.payments


def test_export_paths(job, tmp_path):
    run_file = job(HULL_WHITE + "\n[outputs.interest_paths]\ncount = 30\nseed = 4\n")
    basis = basis_of(run_file)
    found = chain.export_paths(run_file, basis, None, {}, None, tmp_path)
    written = pd.read_csv(tmp_path / found.blocks.files.interest_paths)
    wanted = basis.interest.paths(30, HORIZON, seed=4, terms=[1, 10])
    pd.testing.assert_frame_equal(written, wanted, check_dtype=False, rtol=1e-12)
    assert found.blocks.interest_paths.deflator.means == pytest.approx(
        list(written.groupby("time").deflator.mean()[1:])
    )
    assert (
        chain.export_paths(run_file, basis, None, {}, None, None).blocks.interest_paths == found.blocks.interest_paths
    )


def test_take_interest(job):
    curve = data.read_curve(job())
    assert chain.take_interest(job().sections.interest, curve).interest is curve
    given = job(ANNUITY.replace('"curve"', '"given"\nforce = 0.05').replace('[curve]\nfile = "curve.csv"', ""))
    assert chain.take_interest(given.sections.interest, None).interest.force == 0.05


def test_build_generator(job):
    run_file = job(HULL_WHITE)
    process = policy.build_generator(run_file, {}, basis_of(run_file), None).process
    assert (process.states, process.phases, process.horizon) == (2, 3, HORIZON)


def test_solve_premium(job):
    run_file = job(ANNUITY + SINGLE_PREMIUM)
    generator = policy.build_generator(run_file, {}, basis_of(run_file), None)
    before = dict(vars(generator))
    assert policy.solve_premium(generator).premium.value == pytest.approx(annuity_value())
    assert vars(generator) == before


def test_compute_moments(job):
    generator = policy.build_generator(job(), {}, basis_of(job()), None)
    before = dict(vars(generator))
    value = policy.compute_moments(generator, job()).blocks.present_value
    second_moment = 2 * 1000 / 0.03 * (annuity_value(0.03) - annuity_value(0.06))
    assert value.moments[:2] == pytest.approx([annuity_value(), second_moment], rel=1e-6)
    assert vars(generator) == before


def test_value_products(job):
    assert policy.value_products(moments_of(job()).policy).to_dict() == {"annuity": pytest.approx(annuity_value())}


def test_find_distribution(job):
    run_file = job(ANNUITY.replace("methods = []", "quantiles = [0.1]"))
    moments = moments_of(run_file)
    (quantile,) = policy.find_distribution(moments, run_file.sections.outputs).blocks.distribution["grid"].quantiles
    lifetime = -math.log(0.9) / MORTALITY
    assert quantile == pytest.approx(1000 * -math.expm1(-0.03 * lifetime) / 0.03, abs=0.005 * moments.policy.std)


@pytest.mark.parametrize(("keys", "paths"), [("", 100_000), ("paths = 5000", 5000)])
def test_a_distribution_by_time_in_state_that_is_not_asked_for_takes_fewer_paths(job, keys, paths):
    run_file = job(ANNUITY.replace("methods = []", keys).replace("rate = 1000", 'rate = "1000 + time_in_state"'))
    found = policy.find_distribution(moments_of(run_file), run_file.sections.outputs)
    assert found.blocks.distribution["simulation"].paths == paths
    assert not found.warnings


def test_the_chart_of_reserves_by_time_in_state_is_near_the_exact_ones(job):
    moments = moments_of(job(ANNUITY.replace("rate = 1000", 'rate = "1000 * 1.03**floor(time_in_state + 0.3)"')))
    drawn = moments.blocks.reserve_paths
    exact = reserves(moments.policy, drawn.times)["reserve"].xs("alive", level="state")
    assert drawn.by_state["alive"].reserve == pytest.approx(exact.tolist(), rel=1e-4)
    assert moments.blocks.accuracy.tolerance == 1e-6


def test_measure_model_risk(job):
    moments = moments_of(job(FITTED))
    risk = policy.measure_model_risk(moments, basis_of(job(FITTED))).blocks.calibration.model_risk
    assert risk.lowest <= risk.std == moments.policy.std <= risk.highest


def test_value_book(book_job):
    assert valued_book_of(book_job[0]).reserve == pytest.approx(book_job[1])


def test_value_policies(book_job):
    run_file = book_job[0]
    first, _ = split(data.read_policies(run_file, {}), run_file.case(basis_of(run_file).interest, {}), size=3)
    assert book.value_policies(None, first).figures[1] == pytest.approx([annuity_value(rate=100 + n) for n in range(3)])


def test_value_new_policies(job, tmp_path):
    (tmp_path / "book.csv").write_text("duration\n3\n-2\n")
    text = ANNUITY.replace('"curve"', '"given"\nforce = 0.03') + '[portfolio]\nfile = "book.csv"\nnew_business = true\n'
    in_force = valued_book_of(job(text))
    new = book.value_new_policies(in_force, OneByOne()).valued
    years_paid = [1 - math.exp(-(0.03 + MORTALITY) * years) for years in (HORIZON, HORIZON - 2)]
    assert new.reserve / in_force.reserve == pytest.approx(math.exp(-0.03 * 2) * years_paid[1] / years_paid[0])


def test_sum_book(book_job):
    totals = book.sum_book(valued_book_of(book_job[0])).blocks.portfolio
    assert (totals.policies, totals.reserve) == (5, pytest.approx(book_job[1]))


def test_measure_book_model_risk(book_job):
    file = book_job[0].path
    file.write_text(file.read_text().replace('"curve"', '"fitted"\nphases = 2\nstarts = 1'))
    run_file = read_run_file(file)
    valued = valued_book_of(run_file)
    risk = book.measure_book_model_risk(valued, basis_of(run_file)).blocks.calibration.model_risk
    assert risk.lowest <= risk.std == valued.std <= risk.highest


def run_off_of_annuity(rate):
    """With the chance of being alive in it."""
    total = 0.03 + MORTALITY
    return [rate * math.exp(-MORTALITY * k) * -math.expm1(-total * (HORIZON - k)) / total for k in range(HORIZON + 1)]


def test_project_policy(job):
    found = projection.project_policy(moments_of(job()), None).blocks.projection
    assert found.reserve == pytest.approx(run_off_of_annuity(1000), rel=1e-7)


def test_project_book(book_job):
    workers = OneByOne()
    found = projection.project_book(valued_book_of(book_job[0]), None, workers).blocks.projection
    assert found.reserve == pytest.approx(run_off_of_annuity(book_job[1] / annuity_value(rate=1)), rel=1e-7)
    assert found.groups["state"].lives == [pytest.approx([5 * math.exp(-MORTALITY * k) for k in found.years])]
    assert not workers.labels


def test_project_policies(book_job):
    valued = valued_book_of(book_job[0])
    found = projection.project_policies((valued.case, 1e-7), valued.parts[0])
    assert found.reserves[0, 0] == pytest.approx(book_job[1], rel=1e-7)


def test_write_cash_flows(book_job, tmp_path):
    workers = OneByOne()
    found = report.write_cash_flows(valued_book_of(book_job[0]), tmp_path / "run", workers)
    table = pd.read_parquet(tmp_path / "run" / found.blocks.files.policy_cash_flows)
    assert table["discounted: annuity"].sum() == pytest.approx(book_job[1], rel=1e-7)
    assert workers.labels == ["2 to 6"]


def test_find_cash_flows(book_job):
    valued = valued_book_of(book_job[0])
    lines = report.find_cash_flows(Request(valued.case, 1e-7, monthly=True, periods=120), valued.parts[0])
    assert lines.periods.tolist() == [*range(1, 121)] * 5
    assert lines.amounts[1].sum() == pytest.approx(book_job[1], rel=1e-7)


def test_find_sensitivities(job):
    found = sensitivities.find_sensitivities(moments_of(job())).blocks.sensitivities
    (to_level,) = found.transitions.values()
    # More mortality acts on an annuity as more interest does.
    assert to_level < 0
    assert to_level == pytest.approx(MORTALITY * sum(found.curve.derivatives), rel=1e-6)


def test_find_book_sensitivities(book_job):
    workers = OneByOne()
    found = sensitivities.find_book_sensitivities(valued_book_of(book_job[0]), workers).blocks.sensitivities
    assert workers.labels == [""]
    assert list(found.transitions.values()) == pytest.approx([MORTALITY * sum(found.curve.derivatives)], rel=1e-6)


def test_differentiate_policies(book_job):
    valued = valued_book_of(book_job[0])
    (part,) = valued.parts

    def twice(_, question, parts):
        return [sensitivities.differentiate_policies(question, part)] * 2

    once = of_book(valued).transitions
    assert of_book(valued, twice).transitions == {name: 2 * slope for name, slope in once.items()}


def test_value_base(job):
    assert stresses.value_base(moments_of(job()), [], None).rows == pytest.approx([annuity_value()], rel=1e-9)
    with pytest.raises(InputError, match=r"scenarios\[2\]"):
        stresses.value_base(moments_of(job()), [Scenario("a"), Scenario("b", scale={"nothing": 2})], None)


def test_value_scenario(book_job):
    workers = OneByOne()
    base = stresses.value_base(valued_book_of(book_job[0]), [], workers)
    effect = stresses.value_scenario(base, Scenario("up", curve_shift_bp=100), workers).blocks.scenarios["up"]
    assert effect.reserve == pytest.approx(book_job[1] * annuity_value(0.04) / annuity_value())
    stresses.value_scenario(base, Scenario("fewer deaths", scale={"alive -> dead": 0.9}), workers)
    assert workers.labels == ["the base", "the scenario 'fewer deaths'"]


def test_apply_solvency2(job):
    base = stresses.value_base(moments_of(job(ANNUITY.replace("0.02", '0.02\nrisk = "mortality"'))), [], None)
    capital = stresses.apply_solvency2(base, SolvencySettings(applied_to="intensity"), None).blocks.solvency2
    assert capital.modules["longevity"] == pytest.approx(annuity_value(0.03 - 0.2 * MORTALITY) - annuity_value())


def test_read_other_curve(job):
    text = (
        ANNUITY.replace("0.02", '0.02\nrisk = "mortality"') + '[solvency2]\n[other_rules]\nparameters = "2027-01-30"\n'
    )
    assert data.read_other_curve(job(text)) is None
    adjusted = data.read_other_curve(job(text + "curve = { volatility_adjustment_bp = 50 }"))
    last = adjusted.maturities[-1]
    assert math.exp(adjusted.zero_rate(last)) == pytest.approx(math.exp(0.03) + 0.005)


def test_apply_other_rules(job):
    base = stresses.value_base(moments_of(job(ANNUITY.replace("0.02", '0.02\nrisk = "mortality"'))), [], None)
    settings, curve = SolvencySettings(), Curve([100], [math.exp(-4)])
    own = stresses.apply_solvency2(base, settings, None)
    change = other_rules.apply_other_rules(base, own, settings, "uk-2023-12-31", curve, None).blocks.rule_change
    assert change.steps[0].change == pytest.approx(annuity_value(0.04) - annuity_value())


def test_revalue_policies(book_job):
    valued = valued_book_of(book_job[0])
    (part,) = valued.reserves_under.parts
    assert stresses.revalue_policies((valued.case, 1e-7), part).sum() == pytest.approx(book_job[1])


def test_stress_each_year(book_job):
    valued = valued_book_of(book_job[0])
    (part,) = valued.reserves_under.parts

    def today(solver, scope, counts):
        return solver.held(valued.case)[0].sum(axis=0) @ counts

    assert sum(stresses.stress_each_year((valued.case, 1e-7, today), part)) == pytest.approx(book_job[1])


def test_describe_inputs(job):
    found = results.describe_inputs(job(), data.read_curve(job()), {}, basis_of(job()), None, None)
    assert [(file.role, file.file) for file in found.blocks.inputs] == [("curve", "curve.csv")]
    assert found.blocks.curve.yields == pytest.approx([0.03] * 12)


def test_gather_results(job):
    first = Findings(Blocks(files=Files(chain="chain.json")), ["b", "a"])
    second = Findings(Blocks(files=Files(policies="policies.csv")), ["a", "c"])
    found = results.gather_results(job(), first, moments_of(job()), second)
    assert (found.warnings, found.headline.reserve) == (["b", "a", "c"], pytest.approx(annuity_value()))
    assert found.files.to_dict() == {"chain": "chain.json", "policies": "policies.csv"}
    assert first.warnings == ["b", "a"]


def test_write_policies(book_job, tmp_path):
    found = report.write_policies(book.sum_book(valued_book_of(book_job[0])), tmp_path / "run")
    assert len((tmp_path / "run" / found.blocks.files.policies).read_text().splitlines()) == 1 + 5


def test_save_chain(job, tmp_path):
    found = report.save_chain(basis_of(job(HULL_WHITE)), "premium.interest", tmp_path)
    assert Chain.load(tmp_path / found.blocks.files.pricing_chain).price(7) == pytest.approx(math.exp(-0.21))


def test_publish_chain(tmp_path):
    saved = shutil.copy(Path(__file__).parents[1] / "interest" / "chain-format-1.json", tmp_path / "chain.json")
    published = chain.publish_chain(tmp_path, tmp_path / "chains" / "new.json")
    assert [path.read_bytes() for path in published.parent.iterdir()] == [saved.read_bytes()]
    with pytest.raises(InputError, match="never overwrites"):
        chain.publish_chain(tmp_path, published)


def test_write_results(gathered, tmp_path):
    report.write_results(gathered, {}, tmp_path)
    assert json.loads((tmp_path / "results.json").read_bytes())["headline"]["reserve"] == pytest.approx(annuity_value())
    assert (tmp_path / "results.xlsx").read_bytes().startswith(b"PK")


def test_close_folder(job, tmp_path):
    copied = inputs.copy_inputs(job(), None, tmp_path / "draft")
    (tmp_path / "draft" / "report.html").write_text("report")
    (tmp_path / "runs" / "first" / "taken").mkdir(parents=True)
    place = report.Place(tmp_path / "runs" / "first", tmp_path / "runs", True, datetime.datetime.now(datetime.UTC))
    folder = report.close_folder(copied, {}, place)
    assert folder == tmp_path / "runs" / "first-2"
    assert [entry["path"] for entry in json.loads((folder / "manifest.json").read_bytes())["outputs"]] == [
        "report.html"
    ]


def test_write_report(gathered, tmp_path):
    report.write_report(gathered, {}, tmp_path, None)
    assert f"{annuity_value():,.2f}" in (tmp_path / "report.html").read_text(encoding="utf-8")
