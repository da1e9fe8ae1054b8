import os
import time
from datetime import date

import pytest
from operations.support import ANNUITY, read, write_book, write_curve, write_job

from thiele.flows.recorded_run import run
from thiele.flows.verification import verify

QUARTERS = [date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30)]


def test_the_report_shows_the_age_of_each_input(tmp_path):
    file = write_job(tmp_path)
    long_ago = time.time() - 40.5 * 86400
    os.utime(tmp_path / "curve.csv", (long_ago, long_ago))
    folder = run(file, tmp_path / "out").folder
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "40 days before the run" in page
    assert "under 2 hours" in page  # the run file
    assert read(folder, "manifest")["inputs"][1]["modified"][:19] == time.strftime("%FT%T", time.gmtime(long_ago))


def test_the_policies_of_the_date_before_are_warned_of(tmp_path, plain_report):
    file, _ = write_book(tmp_path, 500)
    first, second = (run(file, tmp_path / "runs" / str(day), valuation_date=day) for day in QUARTERS[:2])
    assert first.warnings == ()
    (warning,) = second.warnings
    assert "book.csv is the same, byte for byte, as the one that was valued at 2025-03-31" in warning
    assert read(second.folder, "manifest")["warnings"] == [warning]
    assert verify(second.folder.rename(tmp_path / "moved"), rerun=True) == []


def test_new_policies_the_same_date_or_another_series_are_not(tmp_path, plain_report):
    file, _ = write_book(tmp_path, 500)
    runs = tmp_path / "runs"
    run(file, runs / "first", valuation_date=QUARTERS[0])
    assert run(file, runs / "again", valuation_date=QUARTERS[0]).warnings == ()
    other = tmp_path / "other.toml"
    other.write_text(file.read_text().replace('"Annuity"', '"Annuity, stressed"'))
    assert run(other, runs / "other", valuation_date=QUARTERS[1]).warnings == ()
    write_book(tmp_path, 501)
    (runs / "damaged").mkdir()
    (runs / "damaged" / "manifest.json").write_text("{")
    assert run(file, runs / "second", valuation_date=QUARTERS[1]).warnings == ()


@pytest.mark.parametrize(
    ("name", "day", "warned"),
    [
        ("denmark-2003-12-31.csv", date(2026, 3, 31), True),
        ("curve_202502.csv", date(2025, 3, 31), True),
        ("curve_202503.csv", date(2025, 3, 31), False),
        ("20241231.csv", date(2025, 1, 1), False),
        ("extract-20250408.csv", date(2025, 3, 31), False),
    ],
)
def test_a_file_named_for_an_earlier_month_is_warned_of(tmp_path, plain_report, name, day, warned):
    write_curve(tmp_path / name)
    results = run(write_job(tmp_path, ANNUITY.replace("curve.csv", name)), tmp_path / "out", valuation_date=day)
    assert [f"{name} is named for" in warning for warning in results.warnings] == [True] * warned
