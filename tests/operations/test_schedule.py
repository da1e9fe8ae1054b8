import subprocess
from datetime import datetime
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

import pytest
from operations.support import DATED, PREFECT, annuity_value, environment, names, read, wait_for, write_job
from prefect import flow
from prefect.flow_engine import run_flow
from prefect.flows import load_flow_from_entrypoint

from thiele.errors import InputError
from thiele.flows.valuation import valuation
from thiele.flows.verification import verify

pytestmark = pytest.mark.xdist_group("prefect")


def test_without_a_server_serve_says_how_to_start_one(cli, tmp_path):
    result = cli("serve", write_job(tmp_path, DATED), "--cron", "0 6 L 3,6,9,12 *")
    assert result.status == 2
    assert "prefect server start" in result.err
    assert "PREFECT_API_URL=" in result.err


def test_a_bad_run_file_is_refused_now_and_not_at_the_quarter_end(cli, tmp_path):
    result = cli("serve", write_job(tmp_path, DATED.replace("horizon", "horison")), "--cron", "0 6 L 3,6,9,12 *")
    assert result.status == 2
    assert "Did you mean 'horizon'" in result.err


@pytest.fixture
def work_pool(prefect):
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    return prefect.create_work_pool(
        WorkPoolCreate(name="thiele", type="process", base_job_template=template), overwrite=True
    )


@pytest.mark.parametrize(
    ("places", "refused"),
    [({}, "`runs`: 'runs' is not"), ({"runs": ""}, "`runs`: it is not set"), ({"runs": "/", "out": "here"}, "`out`")],
)
def test_a_work_pool_refuses_a_folder_that_its_worker_would_delete(
    prefect, work_pool, tmp_path, monkeypatch, places, refused
):
    monkeypatch.chdir(tmp_path)
    parameters = {"file": str(write_job(tmp_path)), **places}
    deployment = prefect.create_deployment(prefect.create_flow(valuation), "careless", work_pool_name=work_pool.name)
    flow_run = prefect.create_flow_run_from_deployment(deployment, parameters=parameters)
    state = run_flow(valuation, flow_run, parameters, return_type="state")
    assert state.is_failed()
    assert refused in state.message
    assert sorted(names(tmp_path)) == ["annuity.toml", "curve.csv"]


def test_so_does_a_user_s_flow_that_calls_it_there(prefect, work_pool, tmp_path, monkeypatch):
    @flow
    def quarter():
        return valuation(str(write_job(tmp_path)))

    monkeypatch.chdir(tmp_path)
    deployment = prefect.create_deployment(prefect.create_flow(quarter), "wrapped", work_pool_name=work_pool.name)
    with pytest.raises(InputError, match="temporary folder"):
        run_flow(quarter, prefect.create_flow_run_from_deployment(deployment))


@pytest.mark.system
def test_prefect_yaml_deploys_the_flow_to_a_work_pool_with_an_absolute_folder_only(
    prefect, work_pool, server_url, tmp_path
):
    def deploy(**runs):
        env = environment(PREFECT_API_URL=server_url, THIELE_FILE=str(write_job(tmp_path)), COLUMNS="300", **runs)
        command = [
            *PREFECT,
            "--no-prompt",
            "deploy",
            "--all",
            "--prefect-file",
            Path(__file__).parents[2] / "prefect.yaml",
        ]
        return subprocess.run(command, env=env, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)

    unset = deploy()
    assert unset.returncode != 0
    assert "the parameter `runs`: it is not set" in unset.stdout + unset.stderr
    assert "Traceback" not in unset.stdout + unset.stderr
    assert "quarterly" not in [deployment.name for deployment in prefect.read_deployments()]
    assert deploy(THIELE_RUNS=str(tmp_path)).returncode == 0
    deployment = prefect.read_deployment_by_name("thiele/quarterly")
    assert load_flow_from_entrypoint(deployment.entrypoint) is valuation
    parameters = valuation.validate_parameters(deployment.parameters)
    assert (parameters["file"], parameters["runs"]) == (str(tmp_path / "annuity.toml"), str(tmp_path))
    assert parameters["timezone"] == deployment.schedules[0].schedule.timezone


@pytest.mark.system
def test_a_schedule_fires_and_leaves_a_run_folder(prefect, served, cli, tmp_path, monkeypatch):
    wait_for(
        lambda: (
            "Report: " in served.log.read_text()
            or "failed" in served.log.read_text()
            or served.process.poll() is not None
        ),
        200,
    )
    folder = min(served.folder.glob("runs/Minutely*"), default=None)
    assert folder, served.log.read_text()
    assert verify(folder) == []
    assert read(folder, "results")["present_value"]["mean"] == pytest.approx(annuity_value(0.04), rel=1e-7)
    manifest = read(folder, "manifest")
    flow_run = prefect.read_flow_run(UUID(manifest["prefect"]["flow_run_id"]))
    due = datetime.fromisoformat(manifest["prefect"]["scheduled_time"])
    assert flow_run.auto_scheduled
    assert (due, due.second) == (flow_run.expected_start_time, 0)
    assert manifest["valuation_date"] == due.astimezone(ZoneInfo(served.zone)).date().isoformat()

    monkeypatch.setattr(
        "thiele.flows.on_prefect.serving.Service",
        lambda *arguments, **keywords: pytest.fail("the schedule was replaced"),
    )
    rival = cli("serve", write_job(tmp_path, name="minutely-run.toml"), "--cron", "0 6 * * *")
    assert (rival.status, "--name" in rival.err) == (2, True)

    served.process.terminate()
    assert served.process.wait(60) == 0
    assert prefect.read_deployment(flow_run.deployment_id).paused
