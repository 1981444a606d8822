"""Refits under variants, of a user's own model on SIMULATED data."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

from sovrates.analysis import robustness, save, summary
from sovrates.analysis.refits import running
from sovrates.analysis.reporting.variants import failures, read_variants
from sovrates.cli.main import main
from sovrates.data import OptionError
from sovrates.inference import fit
from sovrates.models import Composed, Quotes
from sovrates.models.blocks import AR1

pytestmark = pytest.mark.slow
SHORT = {"chains": 2, "tune": 40, "draws": 30, "cores": 1, "progress": False}
QUICK = {"method": "laplace", "seed": 1, "progress": False}
HEADER = "variant,headline,median,lower,upper,unit,converged,log_score,note\n"


@pytest.fixture(scope="module")
def own(one_factor, history, quick_fit):
    return quick_fit(one_factor(history(60)))


@pytest.fixture(scope="module")
def table(own):
    return robustness(own, **SHORT).set_index(["variant", "headline"])


def test_any_model_has_variants_and_each_is_a_plain_refit(own, table, one_factor, quick_fit):
    assert list(table.index.unique("variant")) == [
        *("baseline", "spec-turbulent", "errors-white"),
        *("priors-twice-as-wide", "later-start", "earlier-end"),
    ]
    white = quick_fit(one_factor(own.model.sample, errors="white"))
    for variant, result in (("baseline", own), ("errors-white", white)):
        for name, number in summary(result)["headline"].items():
            assert table.loc[variant, name][list(number)].to_dict() == number
    assert not table["converged"].any() and table["note"].str.contains("NOT converged").all()


def test_log_scores_are_given_for_the_same_quotes_only_and_favour_the_truth(table):
    scores = table["log_score"].xs("kept", level="headline")
    assert list(scores.index[scores.isna()]) == ["later-start", "earlier-end"]
    assert scores["baseline"] > scores["errors-white"] + 20
    assert "Its sample is 1981-01 to 1984-12." in table.loc["later-start", "kept"]["note"]


def test_at_one_point_the_log_score_is_the_dense_gaussians(own, at_medians, dense):
    quotes = own.model.sample.to_numpy()
    cov = dense(own.model, quotes * np.nan)[1].reshape(quotes.size, -1)
    found = robustness(at_medians(own.model, 3), only=[], progress=False)["log_score"][0]
    assert found == pytest.approx(
        stats.multivariate_normal(cov=cov / 1e4).logpdf(quotes.ravel() / 100)
    )


def test_a_class_declares_its_own_and_a_failure_costs_no_other(own, one_factor, at_medians):
    class Own(one_factor):
        def variants(self):
            usual = ["spec-turbulent", "errors-white", "priors-twice-as-wide", "later-start"]
            return dict.fromkeys([*usual, "earlier-end"]) | {"slow": {"priors": {"kept": 0.99}}}

    class Broken(one_factor):
        def state_space(self, values):
            raise ZeroDivisionError("no\ndynamics")

    more = {"broken": Broken(own.model.sample), "typo": {"spec": "calmer"}, "same": lambda m: m}
    table = robustness(at_medians(Own(own.model.sample), 5), more, **SHORT)
    assert table.set_index(["variant", "headline"]).loc["slow", "kept"]["median"] == 0.99
    causes = failures(table)
    assert list(causes) == ["broken", "typo", "same"]
    assert causes["broken"] == "ZeroDivisionError: no dynamics"
    assert "no specification 'calmer'" in causes["typo"] and "nothing" in causes["same"]


def test_a_stopped_run_goes_on_to_the_same_table(own, table, tmp_path, monkeypatch):
    fitted = []

    def stopping(model, **settings):
        fitted.append(model)
        if len(fitted) == 2:
            raise KeyboardInterrupt
        return fit(model, **settings)

    monkeypatch.setattr(running, "fit", stopping)
    options = SHORT | {"only": ["errors-white", "later-start"], "folder": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        robustness(own, **options)
    assert not (tmp_path / "robustness.csv").exists()
    resumed = robustness(own, **options).set_index(["variant", "headline"])
    assert len(fitted) == 3
    pd.testing.assert_frame_equal(resumed, table.loc[resumed.index])
    np.testing.assert_allclose(read_variants(tmp_path)["median"], resumed["median"], rtol=1e-6)

    next((tmp_path / running.KEPT).glob("*.json")).write_text("{")
    robustness(own, **options)
    assert len(fitted) == 4
    robustness(own, **options | {"seed": 2, "only": ["errors-white"]})
    assert len(fitted) == 5


@pytest.mark.filterwarnings("ignore")
def test_processes_and_a_cluster_give_the_same_table(result):
    from distributed import LocalCluster

    costly = {f"loss-{x}": {"priors": {"loss_given_default": x}} for x in (0.5, 0.9)}
    options = SHORT | {"only": list(costly), "chains": 1, "tune": 20, "draws": 10}
    local = robustness(result, costly, **options | {"cores": 2})
    settings = {"processes": False, "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **settings) as cluster:
        remote = robustness(result, costly, scheduler=cluster.scheduler_address, **options)
    assert local["median"].notna().all()
    pd.testing.assert_frame_equal(local, remote)


def test_the_command_writes_the_table_and_the_report(result, tmp_path, capsys):
    folder, file = save(result, tmp_path / "fit"), tmp_path / "more.toml"
    file.write_text(
        '["=<b>costly"]\npriors = { loss_given_default = 0.9 }\n[old]\nstart = "1990-01"\n'
    )
    options = ["--variants", str(file), "--only", "=<b>costly", "--only", "old", "--cores", "1"]
    with pytest.raises(SystemExit, match="0"):
        main(
            ["robustness", str(folder), *options, "--chains", "1", "--tune", "20", "--draws", "10"]
        )
    text, report = (
        (folder / name).read_text("utf-8") for name in ("robustness.csv", "report.html")
    )
    assert text.startswith(HEADER + "baseline,") and "\n'=<b>costly," in text
    assert "SIMULATED" in text and "Robustness" in report and "<b>costly" not in report
    assert "old failed: This start reads more" in capsys.readouterr().err


def test_quick_variants_say_that_they_are_approximations(own, table):
    options = {"only": ["same-model-quick"], "quick": True, "cores": 1, "progress": False}
    row = robustness(own, **options).set_index(["variant", "headline"]).loc["same-model-quick"]
    assert not row["converged"].any() and row["note"].str.contains("APPROXIMATION.*Pareto k").all()
    band = table.loc["baseline"]
    assert row["median"].between(band["lower"], band["upper"]).all()


def test_a_quick_run_keeps_what_nuts_has_found(own, tmp_path):
    options = SHORT | {"folder": tmp_path, "only": ["errors-white"]}
    sampled = robustness(own, **options)
    mixed = robustness(own, quick=True, **options | {"only": ["errors-white", "later-start"]})
    pd.testing.assert_frame_equal(mixed[: len(sampled)], sampled)
    assert mixed["note"][len(sampled) :].str.contains("APPROXIMATION").all()


def test_a_composed_model_has_its_variants(panel):
    class Expectations(Composed):
        name, quotes = "expectations", (Quotes("cmt"),)

        def blocks(self):
            return [AR1("rate", half_life=(1, 10), volatility=(30, 200), mean=(0, 600))]

        def measurements(self, x):
            return {f"cmt_{n}y": x.average(x.rate, months=12 * n) for n in (1, 5)}

    result = fit(Expectations(panel, start="2005-01", end="2010-12"), **QUICK)
    table = robustness(result, quick=True, cores=2, progress=False)
    assert " ".join(table["variant"]) == "baseline errors-white priors-twice-as-wide later-start"
    assert table["median"].notna().all() and set(table["unit"]) == {"percent"}
    with result.pymc_model:
        pm.Potential("doubt", -result.pymc_model["rate_half_life"])
    with pytest.raises(OptionError, match="doubt"):
        robustness(result)


def test_a_bad_request_is_refused(own):
    with pytest.raises(OptionError, match=r"no variant 'wide'.*priors-twice-as-wide"):
        robustness(own, only=["wide"])
    with pytest.raises(OptionError, match="other than baseline"):
        robustness(own, {"baseline": {}})
    with pytest.raises(OptionError, match="cores must be"):
        robustness(own, cores=0)
