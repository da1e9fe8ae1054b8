"""The Prefect flow of a valuation. `pipeline.py` has its graph."""

from . import on_prefect  # noqa: F401

# isort: split
from dataclasses import replace
from datetime import date
from pathlib import Path

from prefect import flow

from .dates import AsOf
from .on_prefect.flow_run import check_kept, date_of_run, request_of, run_and_report, run_name
from .recorded_run import record_run
from .runner import Runner


@flow(name="thiele", flow_run_name=run_name, persist_result=False, retries=0)
def valuation(
    file: str,
    out: str | None = None,
    runs: str = "runs",
    valuation_date: date | None = None,
    as_of: AsOf | None = None,
    timezone: str = "UTC",
    retries: int = 0,
    retry_delay: float = 600,
    dask: str | None = None,
) -> str:
    """Value a run file and write its run folder. Returns the folder.

    Args:
        file: The run file.
        out: The run's own folder, which must be new or empty.
        runs: Without `out`, the folder under which the run gets a new one. On a work pool, an absolute path.
        valuation_date: The valuation date, in place of the scheduled one and the run file's.
        as_of: How the valuation date follows from the scheduled time. Without it the run file's date holds.
        timezone: The zone in which the scheduled time is read.
        retries: How often to look again for an input that has not arrived.
        retry_delay: Seconds between those looks.
        dask: The address of a Dask scheduler for the chunks of a book.
    """

    def value(runner: Runner) -> Path:
        check_kept(**{"out": out} if out else {"runs": runs})
        request = request_of(file, out, runs, date_of_run(valuation_date, as_of, timezone), retries, retry_delay)
        return record_run(runner, replace(request, engine="dask") if dask else request).result()

    return run_and_report(value, retries, retry_delay, dask)
