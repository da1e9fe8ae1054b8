"""Tables of every shape through whole runs: the samples in tests/inputs, and single policies and books by hand."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pipelines import results_of

import thiele as th
from thiele.readers.run_file import read_run_file

INPUTS = Path(__file__).parent.parent / "inputs"
STATES = ["alive", "dead"]


@pytest.fixture
def sample(tmp_path):
    """The path of a sample's run file, in which `old` is replaced by `new`."""

    def sample(name, old="", new=""):
        file = shutil.copytree(INPUTS / name, tmp_path / name, dirs_exist_ok=True) / "run.toml"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
        return file

    return sample


def run(file):
    results = th.Results(results_of(read_run_file(file)).to_dict())
    return results["present_value/mean"], [warning for warning in results.warnings if "table" in warning]


@pytest.mark.parametrize(
    ("name", "old", "new", "right"),
    [
        ("months-as-years", "tail =", 'per = "year", tail =', 5_710),
        (
            "long-select",
            'column = "duration 0 / qx"',
            'select_age = "attained"\nultimate_column = "duration 3"',
            64_645,
        ),
        ("projected-table", "year = 2055", "", 146_446),
        ("projected-table", "year = 2055", 'year = "calendar"', 146_446),
        ("ultimate-elsewhere", 'kind = "q"', 'ultimate = "ultimate.csv"\nkind = "q"', 63_865),
        ("generation-table", "", "", 11_338),
        ("generation-table", "year = 1960", 'year = "birth"', 11_338),
        ("two-header-rows", "", "", 11_341),
        ("two-header-rows", 'column = "qx"', "", 11_341),
        ("side-by-side", "", "", 161_278),
        ("side-by-side", 'column = "qx"', "", 161_278),
    ],
)
def test_the_samples_give_their_right_values(sample, name, old, new, right):
    assert run(sample(name, old, new)) == (pytest.approx(right, abs=0.5), [])


def test_bands_of_policy_years(sample):
    forces = -np.log1p(-np.array([0.1, 0.08, *[0.06] * 3, *[0.04] * 5])) + np.log(1.05)
    by_hand = 1000 * np.sum(np.exp(forces - np.cumsum(forces)) * -np.expm1(-forces) / forces)
    assert run(sample("banded-years")) == (pytest.approx(by_hand), [])


@pytest.mark.parametrize(
    ("name", "value", "cure"),
    [
        ("months-as-years", 5_710, 'per = "year"'),
        ("long-select", 28_702, 'column = "qx"'),
        ("projected-table", 91_107, 'year = "calendar"'),
    ],
)
def test_keys_that_may_be_slips_are_obeyed_with_a_warning(sample, name, value, cure):
    mean, (warning,) = run(sample(name))
    assert mean == pytest.approx(value, abs=0.5)
    assert cure in warning


def test_select_rates_alone_are_refused(sample):
    with pytest.raises(th.InputError, match=r"nothing says which rates follow.*ultimate = \{ file"):
        run(sample("ultimate-elsewhere"))
    with pytest.raises(th.InputError, match="Set select_age"):
        run(sample("long-select", 'column = "duration 0 / qx"'))


def test_the_file_of_ultimate_rates_is_an_input_of_the_run(sample):
    file = sample("ultimate-elsewhere", 'kind = "q"', 'ultimate = "ultimate_{valuation_date:%Y}.csv"')
    file.with_name("ultimate.csv").rename(file.with_name("ultimate_2024.csv"))
    assert list(read_run_file(file).inputs) == ["select.csv", "ultimate_2024.csv"]


def test_years_past_a_projection_are_refused_or_held(sample):
    file = sample("projected-table", "year = 2055", 'year = "calendar"')
    file.write_text(file.read_text().replace("2024-12-31", "2054-12-31"))
    with pytest.raises(th.InputError, match='later_years = "hold"'):
        run(file)
    file.write_text(file.read_text().replace("[model]", 'later_years = "hold"\n[model]'))
    assert run(file)[0] == pytest.approx(91_107, abs=0.5)


def deaths(table, call, lives, horizon):
    """The probabilities of dying within the horizon, one policy at a time and as a book."""
    contract = th.Contract(
        STATES,
        [th.Transition("alive -> dead", call)],
        [th.Payment("death", transition="alive -> dead", amount=1)],
        tables={"m": table},
    )
    interest, date = th.GivenInterest(force=0), "2024-12-31"
    singly = [
        th.Valuation(contract, th.Policy(**life, horizon=horizon), interest, valuation_date=date) for life in lives
    ]
    book = th.value_portfolio(
        contract, pd.DataFrame(lives), interest, policy=th.Policy(horizon=horizon), valuation_date=date
    )
    return [valuation.mean for valuation in singly], list(book.policies["reserve"])


def by_hand(q_at, horizon):
    """The same from the yearly q at each time, which must be constant over each 1/240 of a year."""
    times = (np.arange(240 * horizon) + 0.5) / 240
    return 1 - np.prod([(1 - q_at(time)) ** (1 / 240) for time in times])


def projected(age, year):
    return 0.01 * 1.1 ** (age - 60) * 0.9 ** (year - 2025)


def test_calendar_years_along_each_cohort(write):
    rows = "".join(f"{year},{age},{projected(age, year)!r}\n" for year in range(2025, 2032) for age in range(60, 71))
    table = th.read_table(write("Year,x,q(x)\n" + rows), year="calendar")
    ages = [60, 61.25, 64.9]

    def life(age):
        return lambda t: projected(int(age + t), max(int(2025 - age + int(age + t)), 2025))

    expected = pytest.approx([by_hand(life(age), 5) for age in ages], rel=1e-7)
    assert deaths(table, "m(age)", [{"age": age} for age in ages], 5) == (expected, expected)
    fixed = pytest.approx([by_hand(lambda t: projected(62, 2025 + int(t)), 5)], rel=1e-7)
    assert deaths(table, "m(62)", [{"age": 60.5}], 5) == (fixed, fixed)


def test_years_of_birth_from_survivors(write):
    def q(age, born):
        return projected(age, born + 65)

    births = range(1958, 1967)
    lives = {born: 1e5 * np.cumprod([1, *(1 - q(age, born) for age in range(58, 72))]) for born in births}
    rows = [[age, *(lives[born][age - 58] * (born + age >= 2023) for born in births)] for age in range(58, 73)]
    text = "\n".join(",".join(map(str, row)) for row in [["Age", *(f"Born {born}" for born in births)], *rows])
    ages = [60, 61.25, 65.9]
    expected = [by_hand(lambda t, age=age: q(int(age + t), int(2025 - age)), 5) for age in ages]
    found = deaths(th.read_table(write(text), kind="lx"), "m(age)", [{"age": age} for age in ages], 5)
    assert found == (pytest.approx(expected, rel=1e-7),) * 2


def test_rates_that_change_every_month(write):
    monthly = [0.03 / (1 + month % 7) for month in range(30)]
    rows = "".join(f"{month},{rate!r}\n" for month, rate in enumerate(monthly, 1))
    table = th.read_table(write("Policy month,Monthly lapse rate\n" + rows), by="duration", kind="q", tail="hold")
    durations = [0, 0.3, 1.75]
    expected = [by_hand(lambda t, d=d: 1 - (1 - monthly[min(int(12 * (d + t)), 29)]) ** 12, 2) for d in durations]
    found = deaths(table, "m(duration)", [{"age": 40, "duration": duration} for duration in durations], 2)
    assert found == (pytest.approx(expected, rel=1e-7),) * 2


def test_select_rates_in_long_form_with_ultimate_rates_on_another_sheet(workbook):
    def q(issue, year):
        return 0.01 * 1.1 ** (issue + year - 60) * min(0.5 + 0.2 * year, 1)

    select = [[age, year + 1, q(age, year)] for age in range(60, 64) for year in range(3)]
    ultimate = [[age, 1000 * q(age - 3, 3)] for age in range(63, 72)]
    file = workbook({"Select": [["Issue age", "Duration", "qx"], *select], "Ult": [["Age", "1000 qx"], *ultimate]})
    table = th.read_table(file, sheet="Select", ultimate={"sheet": "Ult"})
    lives = [{"age": 60, "duration": 0}, {"age": 63.5, "duration": 1.5}]
    expected = [by_hand(lambda t: q(60, int(t)), 6), by_hand(lambda t: q(62, int(1.5 + t)), 6)]
    assert deaths(table, "m(age, duration)", lives, 6) == (pytest.approx(expected, rel=1e-7),) * 2


@pytest.mark.parametrize(("today", "born"), [("2024-12-31", "1960-12-31"), ("2023-06-30", "1961-01-01")])
def test_a_birth_that_falls_into_the_neighbouring_year_is_named(write, today, born):
    rows = "".join(f"{age},0.01,0.02,0.03\n" for age in range(60, 70))
    table = th.read_table(write("Age,1959,1960,1961\n" + rows), kind="q", year="birth")
    death = th.Payment("death", transition="alive -> dead", amount=1)
    contract = th.Contract(["alive", "dead"], [th.Transition("alive -> dead", "m(age)")], [death], tables={"m": table})
    file = write(f"id,born\nearly,1960-12-29\nedge,{born}\nlate,1961-01-03\n", "book.csv")
    keys = {"policy": th.Policy(horizon=1), "valuation_date": today, "columns": {"age": {"since": "born"}}}
    with pytest.warns(th.ThieleWarning, match="In 1 row .*so near New Year"):
        book = th.value_portfolio(contract, file, th.GivenInterest(force=0), **keys)
    assert list(book.policies["reserve"])[::2] == pytest.approx([0.02, 0.03], rel=1e-7)
