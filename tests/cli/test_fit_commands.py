import io
import json

import pandas as pd
import pytest

from sovrates.cli.main import main

QUICK = ["--chains", "1", "--tune", "15", "--draws", "6", "--seed", "1"]


@pytest.fixture
def run(capsys):
    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return invoke


def test_stage_two_reuses_a_saved_macro_fit_on_public_series_alone(run, panel, tmp_path):
    status, out, _ = run("fit", "macro", "--start", "2010-01", "--out", tmp_path / "macro", *QUICK)
    assert status == 0 and "NOT converged" in out
    assert "consumption_variance" in (tmp_path / "macro" / "bands.csv").read_text()

    # What the publishers give: no CDS and no OIS.
    public = panel.filter(regex="cmt_(1m|3m|1y|2y|5y)$|fed_funds|libor|irs_[125]y")
    public.to_csv(tmp_path / "public.csv")
    options = ["--data", tmp_path / "public.csv", "--stage1", tmp_path / "macro", "--fit-swaps"]
    window = ["--start", "2012-01", "--end", "2015-12", "--prior", "elasticity=1.5"]
    status, out, err = run(
        "fit", "swap-spreads", *options, *window, "--out", tmp_path / "fit", *QUICK
    )
    assert status == 0 and "macro: sampling" not in err
    assert err.index("inferred from swaps, not CDS") < err.index("sampling")
    assert "inferred from swaps, not CDS" in (tmp_path / "fit" / "report.html").read_text()
    assert "irs_5y" in json.loads((tmp_path / "fit" / "summary.json").read_text())["fitted_series"]


def test_bands_prints_what_the_folder_holds(run, folder):
    status, out, err = run("bands", folder)
    assert (status, out) == (0, (folder / "bands.csv").read_text())
    assert "SIMULATED" in err and "NOT converged" in err


def test_bands_takes_scenarios_and_a_probability(run, folder):
    _, out, _ = run("bands", folder, "--scenario", "no-bank-risk", "--prob", 0.5, "--negative")
    table, wide = pd.read_csv(io.StringIO(out)), pd.read_csv(folder / "bands.csv")
    assert set(table["scenario"]) == {"baseline", "no-bank-risk"}
    assert (
        table["probability_negative"].between(0, 1).all() and table["upper"][0] < wide["upper"][0]
    )


def test_check_reports_the_filter_and_the_priors(run, folder):
    status, out, _ = run("check", folder, "--draws", 50, "--particles", 50)
    assert status == 0 and "Pareto k" in out and "without_credit" in out


def test_a_dry_run_shows_each_series_role_and_writes_nothing(run, tmp_path):
    status, _, err = run("fit", "swap-spreads", "--dry-run", "--out", tmp_path / "fit")
    roles = {line.split()[0]: line for line in err.splitlines()}
    assert status == 0 and not (tmp_path / "fit").exists()
    assert "held out, SIMULATED" in roles["ois_30y"] and "stage 1" in roles["cpi"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "swap-spreads", "--start", "2002"], "like 2002-05"),
        (["fit", "swap-spreads", "--data", "nowhere"], "nowhere"),
        (["fit", "swap-spreads", "--prior", "elasticity"], "NAME=LOW,HIGH"),
        (["fit", "swap-spreads", "--stage1", "nowhere"], "no saved fit"),
        (["fit", "macro", "--draws", "0"], "draws must be"),
        (["fit", "macro", "--out", __file__], "Cannot write"),
        (["fit", "swaps"], "No such command"),
        (["bands", "nowhere"], "no saved fit"),
    ],
)
def test_a_mistake_gets_one_message_and_status_two(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "") and message in err and "Traceback" not in err


def test_a_folder_with_a_fit_is_refused_before_any_work(run, folder):
    status, _, err = run("fit", "swap-spreads", "--out", folder)
    assert status == 2 and err.startswith("error:") and "--overwrite" in err
