"""The run file for lifelib's BasicTerm_ME, on invented workbooks in its layout, beside a plain monthly loop."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import thiele as th
from thiele.flows.cli import main

RUN_FILE = Path(__file__).parents[2] / "benchmarks" / "basic_term_me.toml"
POLICIES = pd.DataFrame(
    [
        (1, 41, 3, 7, 250_300, 1),
        (2, 30, 8, 2, 81_700, 59),  # about to leave the select period
        (3, 52, 8, 5, 400_100, 0),  # issued today
        (4, 41, 8, 3, 120_900, -7),
        (5, 30, 3, 4, 55_500, -24),
        (6, 52, 3, 9, 310_700, 35),  # in its last month
        (7, 41, 3, 1, 99_100, 36),  # matures today
    ],
    columns=["policy_id", "age_at_entry", "policy_term", "policy_count", "sum_assured", "duration_mth"],
)
SPOT = [0.0, 0.012, 0.019, 0.017, 0.024, 0.03, 0.031, 0.029, 0.033, 0.035]


def yearly_q(age, policy_year):
    return 0.002 * 1.08 ** (age - 30) * (1 + 0.2 * min(policy_year, 5))


def premium_rate(age, term):
    return 0.00031713 * 1.07 ** (age - 30) * (1 + term / 50)


def write_workbooks(folder):
    POLICIES.to_excel(folder / "model_point_table.xlsx", index=False)
    mortality = [{"Age": age} | {year: yearly_q(age, year) for year in range(6)} for age in range(30, 61)]
    pd.DataFrame(mortality).to_excel(folder / "mort_table.xlsx", index=False)
    pd.DataFrame({"year": range(len(SPOT)), "zero_spot": SPOT}).to_excel(folder / "disc_rate_ann.xlsx", index=False)
    keys = pd.MultiIndex.from_product([[30, 41, 52], [3, 8]], names=["age_at_entry", "policy_term"])
    rates = pd.DataFrame({"premium_rate": [premium_rate(*key) for key in keys]}, keys)
    rates.to_excel(folder / "premium_table.xlsx", merge_cells=True)


def monthly_reserve(policy):
    premium = round(policy.sum_assured * premium_rate(policy.age_at_entry, policy.policy_term), 2)
    lives, reserve = 1.0, 0.0
    for month in range(max(policy.duration_mth, 0), 12 * policy.policy_term):
        t, year = (month - policy.duration_mth) / 12, month // 12
        dying = 1 - (1 - yearly_q(policy.age_at_entry + year, year)) ** (1 / 12)
        outgo = dying * policy.sum_assured + 5 * 1.01**t + 300 * (month == 0) - premium * (year > 0)
        reserve += lives * outgo / (1 + SPOT[int(t)]) ** t
        lives *= (1 - dying) * (1 - max(0.1 - 0.02 * year, 0.02)) ** (1 / 12)
    return reserve


def test_every_policy_has_the_reserve_of_the_monthly_loop(tmp_path, capsys):
    write_workbooks(tmp_path)
    assert main(["run", shutil.copy(RUN_FILE, tmp_path), "--direct", "--out", str(tmp_path / "out")]) == 0
    results = th.Results.load(tmp_path / "out")
    files = [results.folder / results["files"][name] for name in ("policies", "new_business")]
    found = pd.concat(map(pd.read_csv, files)).sort_values("id")
    expected = [monthly_reserve(policy) for policy in POLICIES.itertuples()]
    np.testing.assert_allclose(found["reserve"], expected, rtol=1e-9, atol=1e-9)
    total = results["portfolio/reserve"] + results["portfolio/new_business/reserve"]
    assert total == pytest.approx(POLICIES["policy_count"] @ expected, rel=1e-9)
    assert ["no payments to come" in warning for warning in results["warnings"]] == [True]
    assert f"new business, whose reserve is {results['portfolio/new_business/reserve']:,.2f}" in capsys.readouterr().out


def test_an_empty_key_that_is_not_merged_is_refused(tmp_path):
    write_workbooks(tmp_path)
    file = tmp_path / "premium_table.xlsx"
    pd.read_excel(file, engine="calamine").to_excel(file, index=False)
    with pytest.raises(th.InputError, match="row 3: the key 'age_at_entry' is empty"):
        th.read_lookup(file, keys=["age_at_entry", "policy_term"])
