"""The joint benchmark's scorer, and how its runs become figures."""

import math

import numpy as np
import pytest
from joint_oracles import grouped_samples
from scipy import sparse

from maxdet.bench.joint import contest, runs
from maxdet.bench.joint.methods import load_joint_method
from maxdet.bench.joint.task import JointTask, residual

GROUPS = np.split(grouped_samples(0, [30, 50], 7)[0], [30])


@pytest.mark.parametrize("model", [("group", "equal"), ("fused", "equal"), ("group", "samples")])
def test_the_scorer_passes_the_optimum_and_nothing_else(model):
    task = JointTask.of(GROUPS, 0.1, 0.05, *model)
    estimates = load_joint_method("maxdet").solve(task, 1e-9)
    assert residual(task, estimates) < 1e-8
    assert residual(task._replace(coupling=0.051), estimates) > 5e-4
    assert residual(task._replace(alpha=0.099), estimates) > 5e-4
    assert residual(task, [estimates[0], -estimates[1]]) == math.inf


@pytest.mark.parametrize(("name", "package"), [("nilearn", "nilearn"), ("skein", "skein_glm")])
def test_the_rivals_are_given_the_same_problem(name, package):
    pytest.importorskip(package)
    task = JointTask.of(GROUPS, 0.0, 0.1, "group", "samples")
    estimates = load_joint_method(name).solve(task, 1e-8)
    assert residual(task, list(map(sparse.csr_array, estimates))) < runs.TARGET


@pytest.mark.slow
def test_a_run_in_its_own_process():
    run = runs.run_to_target("maxdet", JointTask.of(GROUPS, 0.1, 0.05, "fused"), 60)
    assert not run.is_capped and 0 < run.seconds < 60 and run.residual <= runs.TARGET


def test_a_stopped_rival_keeps_its_time_as_a_bound(monkeypatch):
    ours = iter([1.0, 2.0, 5.0])
    theirs = iter([runs.Run(8.0, 1e-7), runs.Run(50.0, 1e-3)])

    def run(name, *_):
        return runs.Run(next(ours), 1e-7) if name == "maxdet" else next(theirs)

    monkeypatch.setattr(contest, "run_to_target", run)
    figures = list(contest.contest("Genes", dict.fromkeys("abc"), ["gglasso"], 60))
    times = [own.value for own in figures if own.column == "Time" and "GGLasso" in own.row.values()]
    np.testing.assert_equal(times, [8, math.nan, math.nan])
    assert figures[-1].value == pytest.approx((8 * 25 * 10) ** (1 / 3))
