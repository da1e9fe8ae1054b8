import datetime

import openpyxl
import pytest

from thiele.report.workbook import write_workbook


@pytest.fixture
def workbook_of(typed_of, manifest, tmp_path):
    def workbook(name):
        write_workbook(typed_of(name), manifest, tmp_path / "results.xlsx")
        return openpyxl.load_workbook(tmp_path / "results.xlsx")

    return workbook


def beside(sheet, label):
    return next(row[1] for row in sheet.iter_rows() if row[0].value == label and row[1].value is not None)


def test_figures_are_unrounded_numbers_with_formats(workbook_of, results_of):
    summary = workbook_of("pension")["Summary"]
    premium = beside(summary, "Premium")
    assert premium.value == pytest.approx(results_of("pension")["premium"], rel=1e-15)
    assert premium.number_format == "#,##0.00000000"
    assert beside(summary, "Valuation date").value == datetime.datetime(2003, 12, 31)


def test_long_series_are_whole_and_add_up(workbook_of, results_of):
    results, book = results_of("pension"), workbook_of("pension")
    header, *rows = book["Cash flows by year"].iter_rows(min_row=2, values_only=True)
    assert header == ("Year", *results["products"]["names"], "Net", "Present value")
    assert [row[0] for row in rows] == list(range(1, 71))
    assert [row[-2] for row in rows] == pytest.approx([sum(row[1:-2]) for row in rows])
    assert beside(book["Cash flows"], "All 70 years").value == pytest.approx(sum(row[1] for row in rows))
    assert book["Reserve paths"].max_row == len(results["reserve_paths"]["times"]) + 2


@pytest.mark.parametrize(
    ("name", "sheets"),
    [
        ("pension", "Interest, Chain, Model risk, Reserves, Products, Moments, Distribution, Audit trail, Settings"),
        ("awkward", "Horizons, Sources of variance, Scenarios, Solvency II"),
        ("book", "The book, Cash flows by year"),
    ],
)
def test_each_block_has_a_sheet(workbook_of, name, sheets):
    assert set(sheets.split(", ")) <= set(workbook_of(name).sheetnames)


def test_users_text_stays_text(workbook_of, results_of):
    results = results_of("awkward")
    cells = [cell for sheet in workbook_of("awkward") for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    names = {results["title"], *results["model"]["states"], *results["products"]["names"], *results["scenarios"]}
    assert names <= {cell.value for cell in cells}


def test_the_same_results_give_the_same_bytes(typed_of, manifest, tmp_path):
    for name in "ab":
        write_workbook(typed_of("calibration"), manifest, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_a_place_that_cannot_be_written_is_an_os_error(tmp_path, bare):
    with pytest.raises(FileNotFoundError):
        write_workbook(bare(1.0, 0.0), {}, tmp_path / "gone" / "results.xlsx")


def test_a_row_is_high_enough_for_its_wrapped_text(workbook_of):
    rows = workbook_of("quarter-end")["S.26.03"].row_dimensions
    assert (rows[2].height, rows[4].height) == (45, None)  # a heading of three lines, and a plain row
