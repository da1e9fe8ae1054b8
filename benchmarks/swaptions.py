"""The fit to swaptions, against QuantLib's Hull-White and G2++ on the same curve and quotes.

    python -m venv quantlib-env && quantlib-env/bin/pip install QuantLib
    python benchmarks/swaptions.py --peer quantlib-env/bin/python

The market is the euro's of early 2016, from `../shared/data`; without that folder, the invented one of the examples.
Errors are in normal volatility. Each model is also fitted to every other quote, and judged on the rest. `--halves N`
judges the chain on N random halves more. Times are processor time on one core, without imports.
"""

import argparse
import json
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

import thiele as th

ROOT = Path(__file__).parent.parent
PUBLIC = ROOT.parent / "shared" / "data"
REPEATS = 3
# Whole years with no calendar and no day count, so that both sides price the same swaps. G2++ starts with two distinct
# factors: from its default start it ends at the one-factor fit.
PEER = """
import json, sys, time
import QuantLib as ql

job = json.load(sys.stdin)
today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2016)
years, calendar = ql.SimpleDayCounter(), ql.NullCalendar()
dates = [today + ql.Period(year, ql.Years) for year in range(len(job["prices"]))]
curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, job["prices"], years))
one_year = ql.Period(1, ql.Years)
index = ql.IborIndex("yearly", one_year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, years, curve)


def fit(name, used):
    model = ql.HullWhite(curve, 0.03, 0.007) if name == "Hull-White" else ql.G2(curve, 0.5, 0.01, 0.03, 0.01, -0.75)
    engine = ql.JamshidianSwaptionEngine(model) if name == "Hull-White" else ql.G2SwaptionEngine(model, 6.0, 16)
    helpers = []
    for expiry, tenor, value in job["quotes"]:
        periods = ql.Period(round(expiry), ql.Years), ql.Period(round(tenor), ql.Years)
        helpers.append(ql.SwaptionHelper(
            *periods, ql.QuoteHandle(ql.SimpleQuote(value)), index, one_year, years, years, curve,
            ql.BlackCalibrationHelper.ImpliedVolError, ql.nullDouble(), 1.0, ql.Normal,
        ))
        helpers[-1].setPricingEngine(engine)
    start = time.process_time()
    model.calibrate(helpers[used], ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8))
    seconds = time.process_time() - start
    return seconds, [1e4 * each.calibrationError() for each in helpers]


rows = {}
for name in ("Hull-White", "G2++"):
    seconds, errors = min(fit(name, slice(None)) for _ in range(job["repeats"]))
    rows[f"QuantLib {ql.__version__}, {name}"] = seconds, errors, fit(name, slice(0, None, 2))[1][1::2]
print(json.dumps(rows))
"""


def market() -> tuple[th.Curve, th.Swaptions]:
    if PUBLIC.is_dir():
        curve = th.read_curve(PUBLIC / "curves" / "EIOPA_RFR_20160131_Term_Structures.xlsx", name="Euro")
        file = PUBLIC / "swaptions" / "ore_eur_atm_normal_2016-02-05.csv"
        return curve, th.read_swaptions(file, unit="decimal", shortest_expiry=1)
    examples = ROOT / "data" / "examples"
    return th.read_curve(examples / "denmark-2003-12-31.csv", ufr=0.042), th.read_swaptions(examples / "swaptions.csv")


def left_out_errors(curve: th.Curve, quotes: th.Swaptions, used: np.ndarray) -> np.ndarray:
    half = th.Swaptions(quotes.expiries[used], quotes.tenors[used], quotes.values[used], quote="normal")
    return quotes.table(th.fit_volatility(curve, half).chain)["error_bp"].to_numpy()[~used]


def ours(curve: th.Curve, quotes: th.Swaptions) -> tuple[float, np.ndarray, np.ndarray]:
    left_out = left_out_errors(curve, quotes, np.arange(len(quotes)) % 2 == 0)
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        fit = th.fit_volatility(curve, quotes)
        seconds.append(time.process_time() - start)
    return min(seconds), fit.table["error_bp"].to_numpy(), left_out


def peers(python: str, curve: th.Curve, quotes: th.Swaptions) -> dict[str, Any]:
    job = {
        "prices": curve.price(np.arange((quotes.expiries + quotes.tenors).max() + 2)).tolist(),
        "quotes": np.column_stack([quotes.expiries, quotes.tenors, quotes.values]).tolist(),
        "repeats": REPEATS,
    }
    done = subprocess.run([python, "-c", PEER], input=json.dumps(job), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout)


def rms(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer", help="a Python that has QuantLib")
    parser.add_argument("--halves", type=int, default=0, help="how many random halves to fit as well")
    arguments = parser.parse_args()
    curve, quotes = market()
    rows = {"thiele, a chain of 15 phases": ours(curve, quotes)}
    rows |= peers(arguments.peer, curve, quotes) if arguments.peer else {}
    print(f"| {len(quotes)} quotes | RMS error, bp | largest, bp | RMS on the half left out, bp | seconds |")
    print("| --- | --- | --- | --- | --- |")
    for name, (seconds, errors, left_out) in rows.items():
        print(f"| {name} | {rms(errors):.2f} | {np.abs(errors).max():.1f} | {rms(left_out):.2f} | {seconds:.2f} |")
    if arguments.halves:
        random = np.random.default_rng(0)
        halves = [random.permutation(len(quotes)) < len(quotes) // 2 for _ in range(arguments.halves)]
        found = np.array([rms(left_out_errors(curve, quotes, used)) for used in halves])
        print(
            f"\nOn {found.size} random halves: median {np.median(found):.2f} bp, worst {found.max():.2f} bp, ", end=""
        )
        print(f"{np.sum(found > 2.5)} above 2.5 bp.")


if __name__ == "__main__":
    main()
