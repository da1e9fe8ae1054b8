"""What the whole of Solvency II costs for a book, risk margin included, beside its plain valuation.

    python benchmarks/solvency2.py [DATA]              # one core
    python benchmarks/solvency2.py [DATA] --large      # 1,000,000 policies from a CSV file, on all cores
    python benchmarks/solvency2.py [DATA] --adjusted   # with a volatility adjustment, which the margin leaves out

The book and DATA are those of annuities.py. The whole run is the valuation and then `solvency2()`. Without --large the
times are the processor's, and the best of three turns; the baseline values the book again under each stress at the
valuation date alone, which gives no margin. Compiling is left out.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

from annuities import CURVE, DATE, POLICY, Model, best_times, make_book

import thiele as th
from thiele.portfolio.result import valued_book_of
from thiele.portfolio.stressed_rows import StressedRows
from thiele.regulation.solvency2.losses import Revaluation
from thiele.regulation.solvency2.parameters import SolvencySettings
from thiele.regulation.solvency2.stresses import Stresses


def value(model: Model, book: object) -> th.PortfolioValuation:
    return th.value_portfolio(model.contract, book, model.curve, policy=POLICY, valuation_date=DATE, variance=False)


def today_alone(valuation: th.PortfolioValuation) -> None:
    valued = valued_book_of(valuation)
    rows = StressedRows(valued, valued.reserves_under)
    Revaluation(Stresses(valued.case, SolvencySettings()), rows, rows.reserves(valued.case)).exposures()


def beside_the_valuation(model: Model, size: int) -> None:
    book = make_book(size)
    rivals = {
        "the plain valuation": lambda: value(model, book),
        "with today's charges, by revaluation": lambda: today_alone(value(model, book)),
        "with the charges of every year, the interest shocks and the margin": lambda: value(model, book).solvency2(),
    }
    seconds = best_times(list(rivals.values()), 3, time.process_time)
    print(f"| {size:,} policies | µs a policy | times the valuation |")
    print("| --- | ---: | ---: |")
    for name, own in zip(rivals, seconds, strict=True):
        print(f"| {name} | {own / size * 1e6:.0f} | {own / seconds[0]:.1f} |")


def large(model: Model, size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        make_book(size).to_csv(file := Path(folder, "annuities.csv"), index=False)
        start = time.perf_counter()
        valuation = value(model, file)
        valued = time.perf_counter() - start
        solvency = valuation.solvency2()
        whole = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{size:,} policies: read and valued in {valued:.1f} s; with Solvency II {whole:.1f} s; peak {peak:,.0f} MB.")
    print(f"Best estimate {solvency.best_estimate:,.0f}, risk margin {solvency.risk_margin:,.0f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--adjusted", action="store_true", help="on EIOPA's curve with the volatility adjustment")
    parser.add_argument("--policies", type=int, help="by default 30,000, or 1,000,000 with --large")
    arguments = parser.parse_args()
    model = Model(arguments.data)
    if arguments.adjusted:
        model.curve = th.read_curve(arguments.data / CURVE, name="Euro", volatility_adjustment=True)
    value(model, make_book(100)).solvency2()
    if arguments.large:
        large(model, arguments.policies or 1_000_000)
    else:
        beside_the_valuation(model, arguments.policies or 30_000)


if __name__ == "__main__":
    main()
