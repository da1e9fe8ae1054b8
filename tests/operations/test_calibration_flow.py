"""One run fits the chain, and others pick it up."""

import threading
from datetime import date

import pytest
from operations.support import ANNUITY, names, read, write_curve, write_job

from thiele.flows.calibration import calibration
from thiele.flows.recorded_run import run
from thiele.flows.valuation import valuation

pytestmark = [pytest.mark.xdist_group("prefect"), pytest.mark.usefixtures("plain_report")]

FIT = '"fitted"\nphases = 2\nstarts = 1'
CHAIN = "chains/{valuation_date:%Y%m%d}.json"
CALIBRATION = ANNUITY.split("[model]")[0].replace('"curve"', FIT)
ON_THAT_CHAIN = ANNUITY.replace('"curve"', f'"saved"\nfile = "{CHAIN}"').replace('[curve]\nfile = "curve.csv"', "")


def test_a_valuation_waits_for_the_chain_and_gives_the_figures_of_its_own_fit(prefect, tmp_path, monkeypatch):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    day, folders = date(2025, 3, 31), []

    def calibrate():
        with temporary_settings({PREFECT_API_URL: str(prefect.api_url).rstrip("/")}):
            file = write_job(tmp_path, CALIBRATION, name="chain.toml")
            folders.append(calibration(str(file), str(tmp_path / CHAIN), str(tmp_path / "fit"), valuation_date=day))

    # The calibration begins only when the valuation says that it is waiting.
    other_deployment = threading.Thread(target=calibrate)
    monkeypatch.setattr(
        "thiele.flows.on_prefect.runner.say", lambda *news, **how: other_deployment.ident or other_deployment.start()
    )
    file = write_job(tmp_path, ON_THAT_CHAIN)
    folder = valuation(str(file), str(tmp_path / "out"), valuation_date=day, retries=600, retry_delay=0.2)
    other_deployment.join()

    fitted = run(write_job(tmp_path, ANNUITY.replace('"curve"', FIT)), tmp_path / "own", valuation_date=day)
    assert read(folder, "results")["present_value"] == fitted["present_value"]
    taken = read(folder, "manifest")["inputs"][1]
    made = {entry["path"]: entry["sha256"] for entry in read(folders[0], "manifest")["outputs"]}
    assert (taken["name"], taken["sha256"]) == ("chains/20250331.json", made["chain.json"])


@pytest.mark.parametrize(
    ("curve", "chain", "words"),
    [
        ("curve-2003-12-31.csv", "now.json", "curve file curve-2003-12-31.csv"),
        ("curve.csv", "200312.json", "chain file"),
    ],
)
def test_a_valuation_is_warned_of_an_old_curve_behind_its_chain(cli, tmp_path, curve, chain, words):
    write_curve(tmp_path / curve)
    assert (
        cli(
            "calibrate", write_job(tmp_path, CALIBRATION.replace("curve.csv", curve)), "--chain", chain, "--direct"
        ).status
        == 0
    )
    warnings = run(write_job(tmp_path, ON_THAT_CHAIN.replace(CHAIN, chain))).warnings
    assert any(words in warning and "named for 2003-12" in warning for warning in warnings)


def test_the_command_publishes_a_chain_once(prefect, cli, tmp_path):
    file = write_job(tmp_path, CALIBRATION)
    assert f"Chain: {tmp_path / 'chains' / '20241231.json'}" in cli("calibrate", file, "--chain", CHAIN).out
    assert cli("calibrate", file, "--chain", CHAIN, "--direct", "--date", "2025-03-31").status == 0
    before = (tmp_path / "chains" / "20241231.json").read_bytes()
    write_curve(tmp_path / "curve.csv", force=0.05)
    again = cli("calibrate", file, "--chain", CHAIN, "--direct")
    assert (again.status, "never overwrites" in again.err) == (2, True)
    assert (tmp_path / "chains" / "20241231.json").read_bytes() == before
    assert (len(names("runs")), len(names("chains"))) == (2, 2)


@pytest.mark.parametrize(
    ("text", "command", "words"),
    [
        (ANNUITY, ["calibrate", "--chain", CHAIN], "values no contract"),
        (CALIBRATION, ["calibrate", "--chain", "{date}.json"], "--chain: cannot fill in"),
        (CALIBRATION, ["calibrate", "--chain", ""], "not the name of a file"),
        (CALIBRATION, ["calibrate", "--chain", "curve.csv/a.json"], "not a folder"),
        (CALIBRATION, ["serve", "--cron", "0 6 8 1,4,7,10 *", "--chain", "euro.json"], "Put the date in it"),
    ],
)
def test_a_chain_that_cannot_be_published_is_refused_before_the_fit(cli, tmp_path, text, command, words):
    result = cli(*command, write_job(tmp_path, text))
    assert (result.status, words in result.err) == (2, True), result.err
    assert sorted(names(tmp_path)) == ["annuity.toml", "curve.csv"]


def test_the_parameters_of_both_flows_stay_in_their_order():
    shared = ["out", "runs", "valuation_date", "as_of", "timezone", "retries", "retry_delay"]
    for flow, released in ((valuation, ["file", *shared, "dask"]), (calibration, ["file", "chain", *shared])):
        assert list(flow.parameters.properties)[: len(released)] == released
