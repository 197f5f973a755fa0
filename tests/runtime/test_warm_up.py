"""After `warm_up`, no call waits for Numba."""

import ast
import json
import subprocess
import sys
from importlib import import_module
from types import ModuleType

import pytest
from numba.extending import is_jitted
from oracles import ROOT

from maxdet.fitting.first_fit import LIST

pytestmark = pytest.mark.slow

# A version that is loaded from the cache counts as missed too, so the cache may be in any state.
SCRIPT = """
import json, warnings
import numpy as np, pandas as pd
from scipy import sparse
import maxdet
from kinds import expression, images, word_counts
from maxdet.fitting.first_fit import fresh_list
from maxdet.runtime.compiler.listing import kernels_in_use

def versions():
    kernels = kernels_in_use()
    return {(f"{k.__module__}.{k.__name__}", str(s)) for k in kernels for s in k.signatures}

first_fit = fresh_list()
with maxdet.use_threads(1):  # as where an image is built
    maxdet.warm_up()
ready = versions()

warnings.simplefilter("ignore")
rng = np.random.default_rng(1)
for kind, n in ((images, 6**2), (expression, 14**2), (word_counts, 22**2), (images, 36**2)):
    samples = kind(rng, n)
    for path in ("auto", "dense", "chordal"):
        fit = maxdet.graphical_lasso(samples, 0.6, standardize=True, path=path)
    maxdet.graphical_lasso(samples, 0.7, standardize=True, prior=fit.precision != 0, start=fit)
    maxdet.graphical_lasso_path(samples, [0.8, 0.7], standardize=True)
    maxdet.optimality_residual(fit.precision, samples, 0.6, standardize=True)
fit.centrality(progress=False)

values = rng.standard_normal((300, 12)) + rng.standard_normal((300, 1))
values[:, 1:] += 0.6 * values[:, :-1]
counts = rng.poisson(np.exp(values / 2))
groups = np.arange(300) % 2
tables = [values, values.astype(np.float32), pd.DataFrame(values), counts, counts.astype(np.int8)]
for table in [*tables, sparse.csr_array(counts), sparse.csr_array(counts.astype(np.float32))]:
    maxdet.graphical_lasso(table, 0.2, standardize=True)
    maxdet.graphical_lasso(table, 0.2, standardize=True, correlation="spearman")
    maxdet.bootstrap_edges(table, 0.2, 2, standardize=True)
maxdet.graphical_lasso(values, 0.3, method="mdmc", standardize=True)
maxdet.graphical_lasso(values, 0.2, n_factors=1, covariates=groups, penalize_diagonal=True)
maxdet.graphical_lasso(counts, 0.1, transform="clr")
for by in ("ebic", "cv", "stars"):
    maxdet.select_alpha(values, by, alphas=5, n_subsamples=3)
maxdet.select_alpha(values, "ebic", alphas=5, refit=True)
answers = np.where(rng.random(values.shape) < 0.02, np.nan, np.clip(values.round(), -2, 2))
maxdet.select_alpha(answers, correlation="polychoric", missing="pairwise")
maxdet.significant_edges(values)
maxdet.compare_networks(values, groups, 0.1, n_permutations=3)
maxdet.centrality_stability(values, 0.1, n_resamples=3)
maxdet.joint_graphical_lasso(values, groups, 0.1, 0.05, "fused")
maxdet.latent_graphical_lasso(values, 0.1, 1.0, standardize=True)
print(json.dumps([first_fit, sorted(ready), sorted(versions() - ready)]))
"""


@pytest.fixture(scope="module")
def outcome():
    command = [sys.executable, "-c", f"import sys; sys.path.append('tests')\n{SCRIPT}"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return dict(zip(("first_fit", "ready", "missed"), json.loads(done.stdout), strict=True))


def kernels_that_python_calls():
    """Those that the library names outside any kernel."""
    for file in ROOT.glob("src/maxdet/**/*.py"):
        parts = file.relative_to(ROOT / "src").with_suffix("").parts
        if {"bench", "__main__", "__init__"} & set(parts):
            continue
        scope = vars(import_module(".".join(parts)))
        for statement in ast.parse(file.read_text()).body:
            if not is_jitted(scope.get(getattr(statement, "name", None))):
                own = set(names_bound_in(statement))
                outer = {name: value for name, value in scope.items() if name not in own}
                yield from filter(is_jitted, values_named_in(statement, outer))


def names_bound_in(statement):
    for node in ast.walk(statement):
        if isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def values_named_in(node, scope):
    if isinstance(node, ast.Name):
        yield scope.get(node.id)
    elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        if isinstance(owner := scope.get(node.value.id), ModuleType):
            yield vars(owner).get(node.attr)
    else:
        for child in ast.iter_child_nodes(node):
            yield from values_named_in(child, scope)


def test_no_kernel_and_no_version_of_one_is_missed(outcome):
    """If this fails, add to fitting/rehearsals.py, or call the kernel with types that it has."""
    called = {f"{kernel.__module__}.{kernel.__name__}" for kernel in kernels_that_python_calls()}
    assert len(called) > 50
    missed = sorted(called - {name for name, _ in outcome["ready"]})
    missed += [name + signature for name, signature in outcome["missed"]]
    if missed:
        pytest.fail("\n".join(["warm_up misses:", *missed]))
    stale = "Run: python -m maxdet.fitting.first_fit"
    assert set(LIST.read_text().splitlines()) == set(outcome["first_fit"].splitlines()), stale
