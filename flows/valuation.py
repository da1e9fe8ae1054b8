"""The Prefect flow of a run."""

from contextlib import ExitStack
from datetime import date
from pathlib import Path

from prefect import flow
from prefect.runtime import deployment, flow_run

from thiele.runs.recorded_run import Request, record_run
from thiele.tasks.artifacts import post_artifacts

from .dates import AsOf, scheduled_date
from .prefect_runner import PrefectRunner, chunk_threads
from .terminal import complain, summary, warn

_SETTLE_SECONDS = 30


@flow(name="thiele", task_runner=chunk_threads(), persist_result=False, retries=0)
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
        runs: Without `out`, the folder under which the run gets a new one.
        valuation_date: The valuation date, in place of the scheduled one and the run file's.
        as_of: How the valuation date follows from the scheduled time. Without it the run file's date holds.
        timezone: The zone in which the scheduled time is read.
        retries: How often to look again for an input that has not arrived.
        retry_delay: Seconds between those looks.
        dask: The address of a Dask scheduler for the chunks of a book.
    """
    scheduled = flow_run.scheduled_start_time
    if valuation_date is None and as_of is not None:
        valuation_date = scheduled_date(scheduled, timezone, as_of)
    request = Request(
        Path(file),
        Path(out) if out else None,
        valuation_date,
        runs=Path(runs),
        settle=min(retry_delay, _SETTLE_SECONDS) if retries else 0,
        engine="dask" if dask else "prefect",
        prefect={
            "flow_run_id": flow_run.id,
            "flow_run_name": flow_run.name,
            "scheduled_time": scheduled.isoformat() if deployment.id else None,
        },
    )
    try:
        folder = _record(request, retries, retry_delay, dask)
    except Exception as error:
        if deployment.id:  # no command line is there to say it
            complain(f"The run for {valuation_date or file} failed: {error}")
        raise
    summary(folder)
    try:
        post_artifacts(folder)
    except Exception as error:  # the run is whole and on disk, so it has not failed
        warn(f"The figures could not be posted to Prefect ({error}).")
    return str(folder)


def _record(request: Request, retries: int, retry_delay: float, dask: str | None) -> Path:
    with ExitStack() as stack:
        cluster = None
        if dask:
            from .cluster import connect

            cluster = stack.enter_context(connect(dask))
        return record_run(request, PrefectRunner(retries, retry_delay, cluster))
