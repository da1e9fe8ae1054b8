"""Serves a run file on a schedule, as a deployment on the user's Prefect server."""

from __future__ import annotations

import asyncio
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from thiele.errors import InputError, suggest
from thiele.readers.run_file import read_run_file
from thiele.report.pages import check_templates
from thiele.runs.recorded_run import Request

from .dates import AsOf, scheduled_date
from .preflight import check_dask
from .server import START_A_SERVER, api_url, check_server, quiet_console
from .terminal import say, table, warn

_CRON_CURE = 'Give minute, hour, day, month and weekday in quotes, such as "0 6 8 1,4,7,10 *".'


def next_times(cron: str, timezone: str, after: datetime, count: int = 3) -> list[datetime]:
    if timezone not in available_timezones():
        by_city = [zone for zone in available_timezones() if zone.casefold().endswith(f"/{timezone.casefold()}")]
        cure = suggest(min(by_city, default=timezone), available_timezones(), "Use a name such as Europe/Copenhagen.")
        raise InputError(f"the time zone '{timezone}' is unknown", cure, place="--timezone")
    if len(cron.split()) != 5:
        raise InputError(f"'{cron}' does not have five fields", _CRON_CURE, place="--cron")
    from prefect.server.schemas.schedules import CronSchedule  # the server's own reading of the schedule

    try:
        times = asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(count, start=after))
    except ValueError as error:
        raise InputError(f"'{cron}' is not a schedule that ever comes", _CRON_CURE, place="--cron") from error
    return [time.astimezone(ZoneInfo(timezone)) for time in times]


def serve(
    file: Path, cron: str, timezone: str, as_of: AsOf, runs: Path, name: str | None, dask: str | None, **parameters: Any
) -> None:
    quiet_console()
    times = next_times(cron, timezone, datetime.now().astimezone())
    dates = [scheduled_date(time, timezone, as_of) for time in times]
    Request(file, runs=runs).check_destination()
    # The inputs of a coming date need not be there yet, so the run file stands in for each of them.
    run_file = read_run_file(file, valuation_date=dates[0], resolve=lambda name: file)
    check_dask(run_file, dask)
    if run_file.templates:
        check_templates(run_file.templates)

    url = api_url()
    if not url:
        raise InputError("a schedule needs a Prefect server that keeps running, and none is set", START_A_SERVER)
    check_server(url, START_A_SERVER)

    import prefect
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from thiele.tasks.artifacts import slug

    from .valuation import valuation

    name = slug(name or file.stem)
    parameters |= {
        "file": str(file.absolute()),
        "runs": str(runs.absolute()),
        "as_of": as_of.value,
        "timezone": timezone,
        "dask": dask,
    }
    _check_name_is_free(f"{valuation.name}/{name}", parameters["file"])
    deployment = valuation.to_deployment(
        name,
        schedule=Cron(cron, timezone=timezone),
        parameters=parameters,
        description=run_file.title,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    say(f"Serving {run_file.title} as {valuation.name}/{name}. Ctrl-C pauses the schedule.")
    say(f"Runs go to {runs.absolute()}.")
    rows = [(f"{time:%a %Y-%m-%d %H:%M %Z}", day.isoformat()) for time, day in zip(times, dates, strict=True)]
    table([("Next runs", "Valuation date"), *rows], right=[])
    for needed in run_file.inputs:
        if not (file.parent / needed).exists():
            warn(f"{needed}, which the first run needs, is not there yet.")
    # One at a time: each run uses every core.
    prefect.serve(deployment, limit=1, print_starting_message=False)  # type: ignore[arg-type]


def _check_name_is_free(name: str, file: str) -> None:
    """Serving under a name that is taken would silently replace the other file's schedule."""
    from prefect.client.orchestration import get_client
    from prefect.exceptions import ObjectNotFound

    try:
        with get_client(sync_client=True) as client:
            other = client.read_deployment_by_name(name).parameters.get("file")
    except ObjectNotFound:
        return
    if other != file:
        raise InputError(
            f"the deployment {name} already runs {other}",
            f"Choose another --name, or remove that one with `prefect deployment delete {name}`.",
        )
