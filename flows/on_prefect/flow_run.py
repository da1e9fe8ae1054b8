"""What the flows share: a run's name, date and place, its runner, and what Prefect is told at its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path

from prefect import get_client, get_run_logger
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from thiele.errors import InputError
from thiele.readers.run_file import read_without_inputs
from thiele.runs.manifest import read_manifest

from ..compiling import compiling_openly
from ..dates import AsOf, check_timezone, scheduled_date
from ..recorded_run import Request
from ..runner import Runner
from ..terminal import complain, summary, warn
from .artifacts import post_artifacts
from .outage import reach_server_at_end
from .runner import PrefectRunner
from .server import first_line
from .work_pool import check_lasting

_SETTLE_SECONDS = 30


def run_name() -> str:
    """The title and the valuation date of this flow run. A run file that is at fault fails the run later, by name."""
    parameters = flow_run.parameters
    file, day = Path(parameters["file"]), None
    try:
        day = date_of_run(parameters.get("valuation_date"), parameters.get("as_of"), parameters.get("timezone", "UTC"))
        run_file = read_without_inputs(file, day)
        title, day = run_file.title, run_file.valuation_date
    except InputError:
        title = file.stem
    return title if day is None or day.isoformat() in title else f"{title}, {day}"


def date_of_run(valuation_date: date | None, as_of: AsOf | None, timezone: str) -> date | None:
    """The date that was given, or else the one that follows from the scheduled time. None leaves it to the run file."""
    if valuation_date is None and as_of is not None:
        check_timezone(timezone, "the parameter `timezone`")
        return scheduled_date(flow_run.scheduled_start_time, timezone, as_of)
    return valuation_date


def request_of(file: str, out: str | None, runs: str, day: date | None, retries: int, retry_delay: float) -> Request:
    """The request of this flow run."""
    return Request(
        Path(file),
        Path(out) if out else None,
        day,
        runs=Path(runs),
        settle=min(retry_delay, _SETTLE_SECONDS) if retries else 0,
        engine="prefect",
        prefect={
            "flow_run_id": flow_run.id,
            "flow_run_name": flow_run.name,
            "scheduled_time": flow_run.scheduled_start_time.isoformat() if _is_deployed() else None,
        },
    )


def check_kept(**places: str | None) -> None:
    """On a work pool, refuse places that would be deleted with the worker's temporary folder."""
    run = _this_run()
    if run and run.parent_task_run_id:  # inside a user's flow, which is what the worker started
        with get_client(sync_client=True) as client:
            run = client.read_flow_run(flow_run.root_flow_run_id)
    if run and run.work_pool_id:
        check_lasting(**places)


def run_and_report(work: Callable[[Runner], Path], retries: int, retry_delay: float, dask: str | None = None) -> str:
    """Do the `work` that gives a run folder, and tell the terminal and then Prefect how it went."""
    try:
        with _runner(retries, retry_delay, dask) as runner:
            folder = work(runner)
    except BaseException as error:
        if _is_deployed() and isinstance(error, Exception):  # no command line is there to say it
            complain(f"The run '{flow_run.name}' failed: {error}")
        reach_server_at_end(error, is_deployed=_is_deployed())
        raise
    summary(folder)
    if reach_server_at_end(None, is_deployed=_is_deployed()):
        _post(folder)
    return str(folder)


def _this_run() -> FlowRun | None:
    """As this process knows it. `prefect.runtime.deployment` would ask the server, which may be away."""
    context = FlowRunContext.get()
    return context.flow_run if context else None


def _is_deployed() -> bool:
    run = _this_run()
    return bool(run and run.deployment_id)


@contextmanager
def _runner(retries: int, retry_delay: float, dask: str | None) -> Iterator[Runner]:
    with ExitStack() as stack:
        if _is_deployed():  # no command line is there to say it
            stack.enter_context(compiling_openly())
        cluster = None
        if dask:
            from .cluster import connect

            cluster = stack.enter_context(connect(dask))
        yield stack.enter_context(PrefectRunner(retries, retry_delay, cluster))


def _post(folder: Path) -> None:
    for warning in read_manifest(folder)["warnings"]:
        get_run_logger().warning("%s", warning)
    try:
        post_artifacts(folder)
    except Exception as error:  # the run is whole and on disk, so it has not failed
        warn(f"The figures could not be posted to Prefect ({first_line(error)}).")
