"""Keeps a deployment served: starts its runs when they are due, through any outage of the server.

Prefect's own `serve` gives up after a few failed polls, and then stops the run that is under way. Here its runner is
started only for a run that is due, and is not asked to poll meanwhile.
"""

from __future__ import annotations

import asyncio
import time
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Scheduled

from ..terminal import say
from .server import first_line, quick_client


class Service:
    """One deployment, which is on the server from the time that this is made."""

    def __init__(self, deployment: RunnerDeployment) -> None:
        self._deployment = deployment
        self._begun: set[UUID] = set()
        self._register()

    def serve(self) -> None:
        """Until Ctrl-C or a signal, which pauses the schedule. Nothing else ends it, and nothing else pauses it."""
        is_away = False
        try:
            while not self._runner.stopping:
                try:
                    self._poll()
                except Exception as error:
                    if not is_away:
                        _tell(f"The Prefect server cannot be used ({first_line(error)}). Waiting for it.")
                    is_away = True
                else:
                    if is_away:
                        _tell("The Prefect server is back. Any run that fell due meanwhile is made up.")
                    is_away = False
                time.sleep(0 if self._runner.stopping else get_current_settings().runner.poll_frequency)
        except KeyboardInterrupt:
            pass
        finally:
            self._pause()

    def _register(self) -> None:
        # One run at a time: each uses every core.
        self._runner = Runner(name=self._deployment.name, limit=1, pause_on_shutdown=False)
        added: Any = self._runner.add_deployment(self._deployment)
        self._id: UUID = added

    def _poll(self) -> None:
        with get_client(sync_client=True) as client:
            try:
                client.read_deployment(self._id)
            except ObjectNotFound:
                self._register()
                _tell("The Prefect server had lost the deployment, so it was made again.")
            self._put_back_unstarted(client)
            due = client.get_scheduled_flow_runs_for_deployments([self._id], scheduled_before=datetime.now(UTC))
        if due:
            self._begun = {run.id for run in due}
            asyncio.run(self._runner.start(run_once=True))

    def _put_back_unstarted(self, client: SyncPrefectClient) -> None:
        """A run that lost the server while it was starting would stay Pending for ever."""
        for run_id in self._begun:
            try:
                run = client.read_flow_run(run_id)
            except ObjectNotFound:
                continue
            if run.state and run.state.is_pending():
                client.set_flow_run_state(run_id, Scheduled(scheduled_time=run.expected_start_time), force=True)
        self._begun = set()

    def _pause(self) -> None:
        try:
            with quick_client() as client:
                client.pause_deployment(self._id)
        except Exception as error:
            _tell(f"The schedule could not be paused ({first_line(error)}). Its runs will wait for the next `serve`.")


def _tell(news: str) -> None:
    say(f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}: {news}", stderr=True)
