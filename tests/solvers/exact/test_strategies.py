"""Each strategy alone, since in a fit Newton-CG would finish for a broken one; and the driver."""

import kinds
import numpy as np
import pytest
from oracles import covariance, violation
from scipy import sparse

import maxdet
from maxdet.fitting.fit import screen_for_exact
from maxdet.problem.building import build_problem
from maxdet.screening.options import Options
from maxdet.solvers.exact import driver
from maxdet.solvers.exact.driver import HAND_OVERS, Row
from maxdet.solvers.exact.strategy import Goal, Outcome
from maxdet.solvers.inverses import push
from maxdet.solvers.pattern import momentum
from maxdet.solvers.pattern.components import split
from maxdet.solvers.settings import INVERSIONS
from maxdet.solvers.stepping import CONVERGED, OUT_OF_STEPS

TOL = 1e-7


def subproblem(samples, alpha, **options):
    problem, _ = build_problem(samples, alpha, {"standardize": True, **options})
    return split(screen_for_exact(problem, Options()), None, np.inf)[0]


def true_residual(iterate, samples, alpha, prior=None):
    pattern, own = iterate.objective.pattern, iterate.problem.variables
    x = pattern.pairs(iterate.x).to_matrix(iterate.x[: pattern.n])
    allowed = None if prior is None else prior[np.ix_(own, own)]
    return violation(x, covariance(samples[:, own], True), alpha, allowed)


def alone(name, problem, start=None, goal=None):
    return HAND_OVERS[name].strategy.run(problem, start, goal or Goal(TOL, 100))


@pytest.mark.parametrize("name", HAND_OVERS)
@pytest.mark.parametrize("is_strong", [False, True])
def test_a_strategy_reaches_the_optimum_without_help(name, is_strong):
    kind, alpha = (kinds.images, 0.5) if is_strong else (kinds.lattice, 0.12)
    samples = kind(np.random.default_rng(0), 196)
    outcome = alone(name, subproblem(samples, alpha))
    assert true_residual(outcome.iterate, samples, alpha) <= outcome.iterate.kkt
    assert outcome.stop == CONVERGED and outcome.iterate.kkt <= TOL
    assert 0 < outcome.n_iter <= outcome.steps <= 60


@pytest.mark.parametrize("name", HAND_OVERS)
@pytest.mark.parametrize("has_prior", [False, True])
@pytest.mark.parametrize("before", ["ascent", "working set", "push Newton-CG"])
def test_a_strategy_goes_on_from_any_other_s_point(name, before, has_prior):
    samples = kinds.lattice(np.random.default_rng(1), 144)
    distances = np.abs(np.subtract.outer(np.arange(144), np.arange(144)))
    prior = np.isin(distances, [1, 2, 12]) if has_prior else None
    problem = subproblem(samples, 0.12, prior=prior)
    start = alone(before, problem, goal=Goal(1e-3, 100)).iterate.point.on_support()
    warm, cold = alone(name, problem, start), alone(name, problem)
    assert true_residual(warm.iterate, samples, 0.12, prior) <= warm.iterate.kkt <= TOL
    assert warm.steps <= cold.steps


@pytest.mark.parametrize("name", HAND_OVERS)
@pytest.mark.parametrize("max_iter", [0, 1])
def test_a_strategy_keeps_to_its_steps(name, max_iter):
    samples = kinds.lattice(np.random.default_rng(0), 144)
    outcome = alone(name, subproblem(samples, 0.05), goal=Goal(1e-12, max_iter))
    assert outcome.n_iter == max_iter and outcome.stop == OUT_OF_STEPS
    assert 1e-12 < true_residual(outcome.iterate, samples, 0.05) <= outcome.iterate.kkt


def test_the_table_names_only_what_exists():
    assert {row.inversion for row in HAND_OVERS.values()} == {*INVERSIONS, None}
    assert {name for row in HAND_OVERS.values() for name in row.successors} <= set(HAND_OVERS)


class Broken:
    def seconds(self, problem, start, to_beat):
        return 0.0

    def run(self, problem, start, goal):
        return Outcome(None, "it is broken", 3, 1)


@pytest.mark.parametrize("successors", [("dense Newton-CG",), ()])
def test_the_trace_shows_a_strategy_that_failed(monkeypatch, successors, recwarn):
    monkeypatch.setitem(driver.HAND_OVERS, "ascent", Row(Broken(), "dense", successors))
    samples = kinds.expression(np.random.default_rng(0), 60)
    result = maxdet.graphical_lasso(samples, 0.2, standardize=True)
    trace = result.trace
    assert trace["stage"].tolist() == ["ascent", *successors]
    assert trace["stop"][0] == "it is broken" and trace["steps"][0] == 3
    assert violation(result.precision, covariance(samples, True), 0.2) <= result.kkt
    assert result.converged == bool(successors)
    if successors:
        assert trace["residual"].iloc[-1] == result.kkt and result.n_iter == 1 + trace["steps"][1]
    else:
        assert "because it is broken" in str(recwarn.pop(maxdet.ConvergenceWarning).message)


def test_the_trace_has_a_row_for_each_component_and_for_the_paper_s_method():
    rng = np.random.default_rng(0)
    samples = np.hstack([kinds.expression(rng, n, 400) for n in (120, 90)])
    result = maxdet.graphical_lasso(samples, 0.3, standardize=True)
    assert result.trace["component"].tolist() == [0, 1]
    assert result.trace["variables"].sum() == sum(result.paths.values())
    assert 0 < result.trace["seconds"].max() < result.seconds["solve"]
    paper = maxdet.graphical_lasso(kinds.lattice(rng, 100), 0.2, method="mdmc")
    assert paper.trace[["stage", "steps"]].to_numpy().tolist() == [["dual Newton-CG", paper.n_iter]]


def test_max_iter_limits_the_sweeps_and_n_iter_counts_them():
    samples = kinds.images(np.random.default_rng(0), 196)
    whole = maxdet.graphical_lasso(samples, 0.5, standardize=True, path="dense")
    assert whole.n_iter == -(-whole.trace["steps"].sum() // 5) > 2
    with pytest.warns(maxdet.ConvergenceWarning, match="max_iter=2"):
        cut = maxdet.graphical_lasso(samples, 0.5, standardize=True, path="dense", max_iter=2)
    assert cut.n_iter == 2 and cut.trace["steps"].tolist() == [10]
    assert TOL < violation(cut.precision, covariance(samples, True), 0.5) <= cut.kkt


@pytest.mark.parametrize("most_work", [1, 3, 40, 400])
def test_a_forced_push_that_stalls_is_an_unconverged_result(monkeypatch, most_work):
    monkeypatch.setattr(push, "_MOST_WORK", most_work)
    samples = kinds.lattice(np.random.default_rng(0), 400)
    with pytest.warns(maxdet.ConvergenceWarning, match="the inverse"):
        result = maxdet.graphical_lasso(samples, 0.05, standardize=True, path="push")
    assert TOL < violation(result.precision, covariance(samples, True), 0.05) <= result.kkt
    assert result.logdet == pytest.approx(np.linalg.slogdet(result.precision.toarray())[1])


def _rescaled(answer, samples):
    scales = sparse.diags_array(10.0 ** np.linspace(-2, 2, answer.shape[0]))
    return scales @ answer @ scales


def _nearly_singular(answer, samples):
    least = np.linalg.eigvalsh(answer.toarray())[0]
    return answer - (1 - 1e-9) * least * sparse.eye_array(answer.shape[0])


def _dense(answer, samples):
    inverse = np.linalg.inv(covariance(samples, True) + np.eye(answer.shape[0]) / 100)
    return (inverse + inverse.T) / 2


STARTS = {
    "too large": lambda answer, samples: 1e3 * answer,
    "too small": lambda answer, samples: 1e-3 * answer,
    "in other units": _rescaled,
    "nearly singular": _nearly_singular,
    "dense": _dense,
}


@pytest.mark.parametrize("path", INVERSIONS)
@pytest.mark.parametrize("fault", STARTS)
def test_a_bad_start_is_never_much_slower_than_none(path, fault):
    kind, alpha = (kinds.lattice, 0.12) if path == "push" else (kinds.images, 0.5)
    samples = kind(np.random.default_rng(0), 196)
    cold = maxdet.graphical_lasso(samples, alpha, standardize=True, path=path)
    start = STARTS[fault](cold.precision, samples)
    warm = maxdet.graphical_lasso(samples, alpha, standardize=True, path=path, start=start)
    assert warm.objective == pytest.approx(cold.objective, abs=1e-7)
    assert len(warm.trace) == 1 and warm.trace["steps"][0] <= 2 * cold.trace["steps"][0]


@pytest.mark.parametrize(
    ("samples", "alpha"),
    [
        (kinds.near_copies(np.random.default_rng(0), 330, 140), 0.05),
        (kinds.near_copies(np.random.default_rng(0), 200, 100, copies=20), 0.05),
    ],
)
def test_sweeps_that_slow_down_gain_momentum(samples, alpha, monkeypatch):
    outcome = alone("ascent", subproblem(samples, alpha))
    assert true_residual(outcome.iterate, samples, alpha) <= TOL
    monkeypatch.setattr(momentum, "BYTES_PER_ENTRY", 1e30)
    plain = alone("ascent", subproblem(samples, alpha), goal=Goal(TOL, 5 * outcome.n_iter // 2))
    assert plain.stop != CONVERGED and plain.steps >= 1.4 * outcome.steps


@pytest.mark.parametrize("count", [60, 200])
@pytest.mark.parametrize("is_warm", [False, True])
def test_unpenalised_pairs_of_near_copies_cost_few_more_sweeps(count, is_warm):
    samples = kinds.near_copies(np.random.default_rng(0), 160, count, noise=0.03)
    firsts, sweeps = np.arange(0, 40, 4), []
    for weight in (0.02, 0.0):
        alpha = np.full((160, 160), 0.2)
        alpha[firsts, firsts + 1] = alpha[firsts + 1, firsts] = weight
        start = maxdet.graphical_lasso(samples, 1.2 * alpha, standardize=True) if is_warm else None
        result = maxdet.graphical_lasso(samples, alpha, standardize=True, start=start)
        assert set(result.trace["stage"]) == {"ascent"}
        sweeps.append(result.trace["steps"].max())
    assert sweeps[1] <= 10 * sweeps[0]
