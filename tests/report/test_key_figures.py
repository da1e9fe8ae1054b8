import subprocess
import sys

import pytest

from thiele.report.key_figures import key_figures
from thiele.results.headline import headline_of
from thiele.results.policy import ProductMoments


def texts(results):
    return {figure.label: figure.text for figure in key_figures(results)}


def test_figures_are_rounded_like_the_standard_deviation(typed_of):
    results = typed_of("pension")
    results.premium, results.present_value.mean, results.present_value.std = 0.173668294, -2e-16, 2.0
    results.calibration, results.headline = None, headline_of(results)
    grid = results.distribution["grid"]
    grid.quantiles[-1], grid.expected_shortfall[-1] = 12.13, 13.13
    assert texts(results) == {
        "Premium": "0.17366829",
        "Reserve": "0.0000",
        "Standard deviation": "2.0000",
        "99.5% quantile": "12.130",
        "99.5% expected shortfall": "13.130",
    }


def test_a_certain_contract_in_balance_shows_zero_and_not_noise(bare):
    results = bare(4e-12, 0.0)
    results.products = ProductMoments(names=["a", "b"], means=[25_000.0, -25_000.0], covariance=[], correlation=[])
    assert texts(results) == {"Reserve": "0", "Standard deviation": "0"}


def test_a_book_without_a_variance_and_with_rows_set_aside_says_so(typed_of):
    results = typed_of("book")
    book = results.portfolio
    book.reserve, book.std, book.quantiles, book.policies, book.reconciliation.set_aside = 1.25e9, None, None, 12_000, 3
    results.headline = headline_of(results)
    reserve, std, policies = key_figures(results)
    assert (reserve.text, std.text, policies.text) == ("1,250,000,000", "\N{EN DASH}", "12,000")
    assert "3 more set aside" in policies.note


@pytest.mark.parametrize("name", ["pension", "book"])
def test_they_agree_with_the_headline_of_the_results(results_of, typed_of, name):
    headline = results_of(name)["headline"]
    values = {figure.key: figure.value for figure in key_figures(typed_of(name))}
    assert (values["reserve"], values["std"]) == (headline["reserve"], headline["std"])
    assert values["quantile"] == headline["quantile"]["value"]


def test_importing_the_report_loads_no_spreadsheet_library():
    code = "import sys, thiele.report.pages, thiele.report.workbook; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "thiele.report.key_figures" in loaded
    assert "xlsxwriter" not in loaded
