"""Every key, given on every route through the reader, is obeyed or refused."""

from pathlib import Path

import numpy as np
import pytest

from thiele.errors import InputError
from thiele.readers.tables.keys import ScaleKeys, UltimateKeys
from thiele.readers.tables.read import TableFile, read_improvement
from thiele.tables.decrement import has_uniform_deaths

PLAIN = "age,qx\n60,0.1\n61,0.2\n62,0.3\n"
SELECT = "Issue age,1,2,Ult\n60,0.1,0.2,0.3\n61,0.15,0.25,0.35\n"
BY_YEAR = "Year,age,qx\n2020,60,0.1\n2020,61,0.2\n2021,60,0.3\n2021,61,0.4\n"
SOA_ULTIMATE = ("Age", {62: 0.3, 63: 0.35})
SOA_SELECT = ("Age Duration", {60: {1: 0.1, 2: 0.2}, 61: {1: 0.15, 2: 0.25}})
EXPORT = 'Table Name:,T\n"Row, Column (if applicable)->AxisName:",Age\nRow\\Column,1\n62,0.3\n63,0.35\n'

# A route is a text, the rows of a sheet or the parts of an XTbML file, and the keys with which it is read.
ROUTES = {
    "down": (PLAIN, {}),
    "sheet": ([["age", "qx"], [60, "0.1"], [61, 0.2]], {}),
    "percent signs": ("age,qx\n60,10.5%\n61,20%\n", {}),
    "across": ("age,60,61,62\nqx,0.1,0.2,0.3\n", {}),
    "blocks": ("age,qx,age,qx\n60,0.1,62,0.3\n61,0.2,63,0.4\n", {}),
    "survivors": ("age,lx\n60,1000\n61,900.5\n62,700\n", {}),
    "forces": ("age,mu\n60,0.1\n61,0.2\n", {}),
    "bands": ("age,qx\n60-61,0.1\n62-63,0.2\n", {"bands": "each year"}),
    "duration": ("policy year,q\n1,0.1\n2-3,0.2\n", {"by": "duration"}),
    "months": ("month,q\n1,0.1\n2,0.2\n", {"by": "duration"}),
    "select": (SELECT, {"kind": "q"}),
    "ultimate alone": (SELECT, {"kind": "q", "column": "Ult"}),
    "one policy year": (SELECT, {"kind": "q", "column": "1"}),
    "ultimate apart": (SELECT, {"kind": "q", "ultimate": "first.csv"}),
    "long select": (
        "Issue age,Dur,q\n60,1,0.1\n60,2,0.2\n60,3+,0.3\n61,1,0.3\n61,2,0.4\n61,3+,0.5\n",
        {"ultimate_age": "issue"},
    ),
    "one year": (BY_YEAR, {"year": 2020}),
    "cohorts": (BY_YEAR, {"year": "calendar"}),
    "export": (EXPORT, {}),
    "XTbML": ((SOA_ULTIMATE,), {}),
    "XTbML select": ((SOA_SELECT, SOA_ULTIMATE), {}),
    "XTbML duration": ((("Duration", {1: 0.1, 2: 0.2}),), {"by": "duration"}),
    "XTbML by year": ((("Age Year", {60: {2020: 0.1, 2021: 0.2}, 61: {2020: 0.3, 2021: 0.4}}),), {"year": 2020}),
}
# Values that no route has of itself, so that obeying one must change the table.
KEYS = {
    "sheet": ["Other"],
    "range": ["H20:K30"],
    "header_row": [9],
    "encoding": ["utf-16"],
    "decimal": [","],
    "column": ["nothing"],
    "values": ["nothing", 9],
    "part": [3],
    "unit": ["permille"],
    "ages": ["nothing", 9],
    "durations": ["nothing", 9],
    "years": ["nothing", 9],
    "kind": ["force", "q", "lx"],
    "year": [2021, "birth"],
    "bands": ["whole band"],
    "by": ["age", "duration"],
    "step": ["quarter"],
    "per": ["quarter"],
    "tail": ["close", "hold"],
    "later_years": ["hold"],
    "select_age": ["attained"],
    "select_columns": [["nothing"]],
    "ultimate": ["second.csv"],
    "ultimate_column": ["nothing"],
    "ultimate_age": ["attained", "issue"],
    "fractional_ages": ["uniform deaths"],
    "improvement": ["nothing.csv"],
    "base_year": [2000],
    "before_first": ["hold"],
    "between_ages": ["linear"],
}


def behaviour(table):
    ages, durations, years = np.meshgrid(np.arange(0, 70, 1 / 12), range(4), [2020, 2021, 2030, 2081])
    return np.nan_to_num(table.force(ages, durations, years), nan=-1).tobytes(), has_uniform_deaths(table)


def test_every_key_is_tried():
    assert {*KEYS, "file"} == {*TableFile.model_fields} >= {*UltimateKeys.model_fields}


@pytest.mark.parametrize("route", ROUTES)
def test_no_key_of_a_table_is_ignored(write, workbook, xtbml, tmp_path, route):
    contents, needed = ROUTES[route]
    write(PLAIN, "first.csv")
    write(PLAIN.replace("0.3", "0.4"), "second.csv")
    writers = {
        str: write,
        list: lambda rows: workbook({"Rates": rows}),
        tuple: lambda parts: xtbml(*parts, encoding="utf-8"),
    }
    file = str(writers[type(contents)](contents))

    def read(**keys):
        return TableFile(file=file, **needed | keys).load(tmp_path.joinpath)

    usual, same = read(), []
    for key, values in KEYS.items():
        for value in values:
            try:
                table = read(**{key: value})
            except ValueError:
                continue
            if behaviour(table) == behaviour(usual):
                same.append((key, value))
    # Of a key's alternatives, one may be what the file says anyway.
    agreeing = [key for key, _ in same if key in ("kind", "by", "ultimate_age")]
    assert len(agreeing) == len(set(agreeing))
    ignored = [key for key, _ in same if key not in agreeing]
    if route == "survivors":
        assert "cancels in that ratio" in " ".join(read(unit="permille").notes)
        ignored.remove("unit")
    assert ignored == []


@pytest.mark.parametrize("route", ["by age", "by year", "XTbML"])
def test_no_key_of_a_scale_is_ignored(write, xtbml, route):
    file = {
        "by age": write("age,i\n60,0.01\n61,0.02\n", "age.csv"),
        "by year": write("age,2020,2021\n60,0.01,0.02\n61,0.02,0.03\n", "year.csv"),
        "XTbML": xtbml(("Age", {60: 0.01, 61: 0.02}), content="Projection Scale", encoding="utf-8"),
    }[route]
    usual = read_improvement(file).rates
    tried = {key: KEYS.get(key, ["exponential"]) for key in ScaleKeys.model_fields if key != "file"}
    for key, values in tried.items():
        for value in values:
            try:
                rates = read_improvement(file, **{key: value}).rates
            except InputError:
                continue
            assert not np.array_equal(rates, usual), key


def test_rates_in_the_table_s_own_file_share_its_keys():
    entry = TableFile(file="a.xlsx", sheet="S", range="A1:F9", base_year=2000, improvement={}, ultimate={"sheet": "U"})
    assert (entry.improvement.sheet, entry.improvement.range) == ("S", "A1:F9")
    assert (entry.ultimate.file, entry.ultimate.range) == ("a.xlsx", None)
    assert TableFile(file="a.csv", ultimate=Path("b.csv")).files() == ["a.csv", "b.csv"]
