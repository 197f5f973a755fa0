"""The latent model's scorer, and its measurements at tiny sizes."""

import numpy as np
import pytest
from latent_oracles import latent_objective, latent_violation, with_factors
from oracles import covariance

import maxdet
from maxdet.bench.latent import running, scoring
from maxdet.bench.measurements import latent_peers, latent_recovery

TABLE = with_factors(0, 40, 30)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("whole_spectrum", [0, 100])
@pytest.mark.parametrize(("alpha", "mu"), [(0.2, 1.5), (0.25, 1.5), (0.2, 1.0), (0.2, 3.0)])
def test_the_scorer_agrees_with_plain_algebra(alpha, mu, whole_spectrum, monkeypatch):
    monkeypatch.setattr(scoring, "_WHOLE_SPECTRUM", whole_spectrum)
    monkeypatch.setattr(scoring, "_STRIP", 7)
    result = maxdet.latent_graphical_lasso(TABLE, 0.2, 1.5, standardize=True)
    vars(result).update(alpha=alpha, mu=mu)
    found = scoring.score(TABLE, alpha, mu, result.precision, result.loadings)
    c = covariance(TABLE, True)
    assert found.residual == pytest.approx(latent_violation(result, c), abs=1e-9)
    assert (found.residual < 1e-7) == ((alpha, mu) == (0.2, 1.5))
    assert found.objective == pytest.approx(latent_objective(result, c))


def test_a_stopped_peer_is_not_run_on_larger_problems(monkeypatch):
    asked = []

    def run(name, samples, alpha, mu, time_limit, loosest=np.inf):
        asked.append(name)
        if name == "exact":
            return running.Run(2.0, 1.0, 1e-6, scoring.Score(1e-7, 1.0, 1, 1))
        return running.Run(time_limit, 1.0, 1e-8, None)

    monkeypatch.setattr(latent_peers, "run_to_residual", run)
    figures = list(latent_peers.compare([(title, TABLE, 0.2, 1.0) for title in "ab"], 90))
    assert asked == ["exact", "exact", "gglasso"]
    assert figures[-1].row == "Geometric mean" and figures[-1].value == pytest.approx(45)


@pytest.mark.slow
def test_a_method_runs_in_its_own_process():
    run = running.run_to_residual("exact", TABLE, 0.2, 1.5, 600)
    assert run.score.residual <= run.kkt <= 1e-6 and run.score.rank and run.peak > 50


@pytest.mark.slow
def test_the_recovery_study(monkeypatch):
    monkeypatch.setattr(latent_recovery, "SEEDS", (0,))
    figures = latent_recovery.measure({}, 50, 5000, ("grid",))
    false = {own.column: own.value for own in figures if own.what == "Edges that are false"}
    assert false["its confirmed edges"] < 5 < 50 < false["n_factors, tests at 5%"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_stocks_are_the_problem_whose_optimum_is_known(shared, tmp_path):
    settings = {"mirror": str(shared / "mirror"), "offline": True, "cache": str(tmp_path)}
    _, scores, alpha, mu = latent_peers.public_cases(settings)[0]
    result = maxdet.latent_graphical_lasso(scores, alpha, mu, standardize=True)
    assert result.objective == pytest.approx(235.113687, abs=1e-6)
