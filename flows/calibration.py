"""The Prefect flow that fits a chain once, for many valuations."""

from . import on_prefect  # noqa: F401

# isort: split
from datetime import date
from pathlib import Path

from prefect import flow

from .dates import AsOf
from .on_prefect.flow_run import check_kept, date_of_run, request_of, run_and_report, run_name
from .recorded_calibration import record_calibration
from .runner import Runner


@flow(name="thiele-calibration", flow_run_name=run_name, persist_result=False, retries=0)
def calibration(
    file: str,
    chain: str,
    out: str | None = None,
    runs: str = "runs",
    valuation_date: date | None = None,
    as_of: AsOf | None = None,
    timezone: str = "UTC",
    retries: int = 0,
    retry_delay: float = 600,
) -> str:
    """Build a run file's chain, write its run folder, and publish the chain for valuations. Returns the folder.

    Args:
        file: The run file, with `[curve]` and `[interest]` and no contract.
        chain: The file to put the chain in, which must be new. `{valuation_date:%Y%m%d}` in it is filled in.
        out: The run's own folder, which must be new or empty.
        runs: Without `out`, the folder under which the run gets a new one. On a work pool, an absolute path.
        valuation_date: The date of the curve, in place of the scheduled one and the run file's.
        as_of: How that date follows from the scheduled time. Without it the run file's date holds.
        timezone: The zone in which the scheduled time is read.
        retries: How often to look again for a curve that has not arrived.
        retry_delay: Seconds between those looks.
    """

    def calibrate(runner: Runner) -> Path:
        check_kept(chain=chain, **{"out": out} if out else {"runs": runs})
        request = request_of(file, out, runs, date_of_run(valuation_date, as_of, timezone), retries, retry_delay)
        return record_calibration(runner, request, chain)

    return run_and_report(calibrate, retries, retry_delay)
