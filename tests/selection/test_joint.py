"""`joint_graphical_lasso` as users meet it: options, refusals, EBIC, the result, the estimator."""

import _thread
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from joint_oracles import KINDS, grouped_samples, judged
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

import maxdet
from maxdet.io import saved_joint
from maxdet.runtime import progress
from maxdet.selection import joint_ebic
from maxdet.solvers.joint import ascent, solve

fit = maxdet.joint_graphical_lasso
X, CODES = grouped_samples(0, [60, 45, 70], 8)
LABELS = np.array(["z", "a", "m"])[CODES]
TABLE = pd.DataFrame(X).add_prefix("v")
AGE = np.random.default_rng(0).normal(size=len(X)) + X[:, 0]


def dense(result):
    return np.array([own.toarray() for own in result.precisions.values()])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X, {"assume_centered": True}),
        (X, {"correlation": "spearman"}),
        (X, {"correlation": "normal_scores"}),
        (np.clip(X.round(), -1, 1), {"correlation": "polychoric"}),
        (np.where(np.arange(X.size).reshape(X.shape) % 41, X, np.nan), {"missing": "drop"}),
        (np.where(np.arange(X.size).reshape(X.shape) % 41, X, np.nan), {"missing": "pairwise"}),
        (np.exp(X + 3).round(), {"transform": "clr", "standardize": True}),
        (X, {"covariates": AGE, "n_factors": 1, "standardize": True}),
        (sparse.csr_array(X), {"kernel": "float32", "memory_limit": 1e8}),
    ],
)
def test_each_group_has_the_covariance_that_it_would_have_alone(data, options):
    result = fit(data, LABELS, 0.1, 0, **options)
    for label, precision in result.precisions.items():
        rows = np.flatnonzero(label == LABELS)
        own = options | ({"covariates": AGE[rows]} if "covariates" in options else {})
        alone = maxdet.graphical_lasso(data[rows], 0.1, **own)
        assert_allclose(precision.toarray(), alone.precision.toarray(), atol=2e-5)
        assert alone.n_edges and result.n_samples[label] == alone.n_samples
        assert result.n_regressors[label] == alone.n_regressors


def test_the_order_of_categories_is_that_of_the_sequence():
    ordered = pd.Categorical(LABELS, ["a", "z", "m"])
    result = fit(TABLE.assign(by=ordered), "by", 0.05, 0.1, "sequential")
    assert list(result.precisions) == ["a", "z", "m"] and result.names == list(TABLE)
    matrices = [np.cov(X[label == LABELS].T, bias=True) for label in "azm"]
    assert judged(result, matrices)[0] < 1e-7


def test_screening_resumes_from_a_checkpoint(tmp_path):
    first, second = (fit(X, LABELS, 0.2, 0.05, checkpoint=tmp_path) for _ in range(2))
    assert len(list(tmp_path.iterdir())) == 3
    assert_allclose(dense(first), dense(second))
    assert_allclose(dense(first), dense(fit(X, LABELS, 0.2, 0.05)), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coupling": -1}, "coupling"),
        ({"coupling": np.nan}, "coupling"),
        ({"alpha": -1}, "alpha"),
        ({"penalty": "lasso"}, "sequential"),
        ({"weights": "size"}, "samples"),
        ({"gamma": -1}, "gamma"),
        ({"groups": ["tiny", *LABELS[1:]]}, "'tiny' has 1 sample"),
        ({"X": np.where((LABELS == "a")[:, None] & (np.arange(8) == 2), 1, X)}, "'a'.*constant"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(maxdet.InputError, match=message):
        fit(**{"X": X, "groups": LABELS, "alpha": 0.1, "coupling": 0.1} | options)


def test_a_component_past_the_memory_limit_is_refused_before_any_solving(monkeypatch):
    samples = np.random.default_rng(0).standard_normal((200, 2500))
    samples += np.roll(samples, 1, axis=1)
    monkeypatch.setattr(solve, "Driver", None)
    with pytest.raises(
        maxdet.TooLargeError, match=r"component of 2,\d+ .* memory_limit is 50.0 MB"
    ):
        fit(samples, np.arange(200) % 2, 0.3, 0.01, standardize=True, memory_limit=5e7)
    with pytest.raises(
        maxdet.TooLargeError, match=r"pairs.* room for .*: raise alpha or the coupling"
    ):
        fit(samples, np.arange(200) % 2, 0.01, 0.01, standardize=True, memory_limit=5e7)


def test_ctrl_c_ends_a_fit_within_a_sweep(monkeypatch, ctrl_c):
    calls = []

    def interrupted(*arguments):
        calls.append(1)
        _thread.interrupt_main()
        return sweep(*arguments)

    sweep = ascent.sweep_from
    monkeypatch.setattr(ascent, "sweep_from", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit(X, LABELS, 0.1, 0.1)
    assert len(calls) == 1


def test_progress_is_shown_when_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY", 0)
    fit(X, LABELS, 0.3, progress=True)
    shown = capsys.readouterr().err
    assert "Choosing the penalties" in shown and "sweep" in shown
    fit(X, LABELS, 0.3, 0.1, progress=False)
    assert not capsys.readouterr().err


def chain_groups(seed):
    """Three groups share a chain, and the last has the edge (0, 5) too."""
    rng = np.random.default_rng(seed)
    chain = np.eye(10) - 0.35 * (np.eye(10, k=1) + np.eye(10, k=-1))
    extra = chain.copy()
    extra[0, 5] = extra[5, 0] = -0.35
    draws = [
        rng.multivariate_normal(np.zeros(10), np.linalg.inv(x), 200) for x in (chain, chain, extra)
    ]
    return np.vstack(draws), np.repeat([0, 1, 2], 200)


@pytest.mark.parametrize("kind", KINDS)
def test_ebic_finds_what_is_shared_and_what_is_not(kind):
    samples, groups = chain_groups(0)
    result = fit(samples, groups, penalty=kind, standardize=True)
    edges = result.edges().set_index(["source", "target"])
    assert all(edges.loc[(i, i + 1), "n_groups"] == 3 for i in range(9))
    assert edges["difference"].idxmax() == (0, 5)
    apart = [maxdet.select_alpha(samples[groups == k], "ebic", standardize=True) for k in range(3)]
    assert len(edges) <= (sum(abs(own.result.precision) for own in apart).nnz - 10) / 2
    assert result.converged and result.coupling > 0 and not result.notes
    assert result.ebic() == pytest.approx(result.search["ebic"].min(), abs=0.1)
    grid = [(alpha, coupling) for alpha in (0.05, 0.1, 0.2) for coupling in (0, 0.03, 0.1)]
    others = [fit(samples, groups, *own, kind, standardize=True).ebic() for own in grid]
    assert result.ebic() < min(others) + 5


def test_ebic_keeps_a_penalty_that_is_given():
    samples, groups = chain_groups(1)
    alpha_given = fit(samples, groups, 0.12, penalty="fused", standardize=True)
    assert set(alpha_given.search["alpha"]) == {alpha_given.alpha} == {0.12}
    assert alpha_given.coupling > 0 and 0 in set(alpha_given.search["coupling"])
    coupling_given = fit(samples, groups, coupling=0.04, standardize=True)
    assert set(coupling_given.search["coupling"]) == {coupling_given.coupling} == {0.04}
    assert 0.02 < coupling_given.alpha < 0.2


def test_ebic_finds_nothing_in_noise():
    samples = np.random.default_rng(0).standard_normal((200, 15))
    assert fit(samples, np.arange(200) % 2, standardize=True).edges().empty


def test_ebic_says_when_smaller_penalties_did_not_fit(monkeypatch):
    def cramped(problem, settings):
        if problem.penalty.level < 0.25:
            raise maxdet.TooLargeError("There is no room.")
        return solve.solve_jointly(problem, settings)

    monkeypatch.setattr(joint_ebic, "solve_jointly", cramped)
    with pytest.warns(UserWarning, match="may prefer smaller penalties.*no room"):
        result = fit(*chain_groups(0), coupling=0.01, standardize=True)
    assert result.alpha >= 0.25 and result.notes and "too_large" in set(result.search["status"])


def made_up(entries):
    """A result whose pair (0, k + 1) has the k-th row of entries."""
    x = np.array([np.eye(8)] * 3)
    for k, row in enumerate(entries):
        x[:, 0, k + 1] = x[:, k + 1, 0] = row
    precisions = dict(zip("zam", map(sparse.csr_array, x), strict=True))
    return dataclasses.replace(fit(TABLE, LABELS, 1, 1), precisions=precisions)


def test_the_edges_statuses_and_their_price():
    result = made_up([[0.4] * 3, [0.1, 0.3, 0.1], [0, -0.2, 0], [0.1, 0, -0.05]])
    edges = result.edges()
    assert list(edges["status"]) == ["equal", "shared", "specific", "opposite"]
    assert list(edges["target"]) == ["v1", "v2", "v3", "v4"]
    assert list(edges["n_groups"]) == [3, 3, 1, 2]
    assert_allclose(edges["difference"], [0, 0.2, 0.2, 0.15])
    assert_allclose(edges["partial_correlation_a"], [-0.4, -0.3, 0.2, 0])
    assert result.n_edges == {"z": 3, "a": 3, "m": 3} and len(result.network("a").edges()) == 3
    price = np.log([175, 130, 45, 45, 60, 70]).sum() + 4 * 4 * 0.25 * np.log(8)
    assert result.ebic(0.25) - made_up([]).ebic(0.25) == pytest.approx(price)
    with pytest.raises(maxdet.InputError, match="the groups are 'z', 'a', 'm'"):
        result.network("b")


def test_the_losses_leave_out_every_penalty():
    result = fit(X, LABELS, 0.1, 0.05, "fused", "samples", penalize_diagonal=True)
    for label, x in zip(result.precisions, dense(result), strict=True):
        loss = np.sum(np.cov(X[label == LABELS].T, bias=True) * x) - np.linalg.slogdet(x)[1]
        assert result.losses[label] == pytest.approx(loss)


@pytest.mark.parametrize("alpha", [None, 0.1 + 0.1 * np.eye(8)])
def test_files_and_pickles_keep_everything(tmp_path, alpha):
    labels = [("site", int(code)) for code in CODES]
    result = fit(TABLE, labels, alpha, 0.05, standardize=alpha is None)
    result.save(tmp_path / "joint.npz")
    assert sparse.load_npz(tmp_path / "joint.npz").shape == (24, 24)
    pickled = pickle.dumps(result)
    assert b"maxdet." not in pickled
    for copy in (maxdet.JointResult.load(tmp_path / "joint.npz"), pickle.loads(pickled)):
        pd.testing.assert_frame_equal(copy.edges(), result.edges())
        for name in {own.name for own in dataclasses.fields(result)} - {"precisions"}:
            np.testing.assert_equal(getattr(copy, name), getattr(result, name))
        assert (dense(copy) == dense(result)).all()


def test_other_files_and_later_versions_are_refused(tmp_path, monkeypatch):
    maxdet.graphical_lasso(X, 0.1).save(tmp_path / "one.npz")
    with pytest.raises(maxdet.InputError, match="no joint estimate"):
        maxdet.JointResult.load(tmp_path / "one.npz")
    (result := fit(X, LABELS, 0.1, 0.1)).save(tmp_path / "joint.npz")
    with pytest.raises(maxdet.InputError, match=r"joint\.npz"):
        maxdet.GraphicalLassoResult.load(tmp_path / "joint.npz")
    pickled = pickle.dumps(result)
    monkeypatch.setattr(saved_joint, "FORMAT_VERSION", 0)
    with pytest.raises(maxdet.InputError, match="format version 1: upgrade"):
        maxdet.JointResult.load(tmp_path / "joint.npz")
    with pytest.raises(maxdet.InputError, match="format version 1: upgrade"):
        pickle.loads(pickled)


def test_the_estimator_scores_each_sample_in_its_group():
    model = maxdet.JointGraphicalLasso(0.1, 0.05, penalty="fused", standardize=True)
    model = pickle.loads(
        pickle.dumps(clone(model).fit(TABLE[::2], LABELS[::2], covariates=AGE[::2]))
    )
    result = fit(X[::2], LABELS[::2], 0.1, 0.05, "fused", standardize=True, covariates=AGE[::2])
    assert_allclose(model.precisions_, dense(result), atol=1e-7)
    densities = []
    design = np.column_stack([np.ones(len(X)), AGE])
    for label, precision in zip(model.groups_, model.precisions_, strict=True):
        training, test = ((label == LABELS) & (np.arange(len(X)) % 2 == k) for k in (0, 1))
        left = X - design @ np.linalg.lstsq(design[training], X[training])[0]
        scale = left[training].std(axis=0)
        normal = stats.multivariate_normal(cov=np.linalg.inv(precision) * np.outer(scale, scale))
        densities += list(normal.logpdf(left[test]))
    score = model.score(TABLE[1::2], LABELS[1::2], covariates=AGE[1::2])
    assert score == pytest.approx(np.mean(densities))
    with pytest.raises(maxdet.InputError, match="not fitted to the group 'new'"):
        model.score(TABLE[:1], ["new"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_checks():
    checks = check_estimator(maxdet.JointGraphicalLasso(0.1, 0.1), on_fail=None)
    failed = {own["check_name"]: own["exception"] for own in checks if own["status"] == "failed"}
    assert not failed and len(checks) > 30
