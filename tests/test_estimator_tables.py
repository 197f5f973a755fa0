"""Every estimator in a notebook's display, and on the tables that scikit-learn does not read."""

import inspect

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from oracles import random_samples
from scipy import sparse
from sklearn.pipeline import make_pipeline

import maxdet
import maxdet.sklearn
from maxdet.estimate import result
from maxdet.estimators import base
from maxdet.problem.groups import SampleGroups
from maxdet.runtime import memory

pytestmark = pytest.mark.filterwarnings("ignore:The chosen alpha")

NAMES = list("abcdef")
TABLE = pd.DataFrame(random_samples(0, 120, 6), [f"s{k}" for k in range(120)], NAMES)
ARMS = np.arange(120) % 2
ESTIMATORS = {
    "fixed": lambda: maxdet.GraphicalLasso(0.1),
    "cross-validated": lambda: maxdet.GraphicalLassoCV(alphas=[0.2, 0.1], cv=2),
    "selected": lambda: maxdet.GraphicalLassoSelect(alphas=[0.2, 0.1]),
    "tested": maxdet.GraphicalLassoFDR,
    "latent": lambda: maxdet.LatentGraphicalLasso(0.1, mu=5.0),
    "joint": lambda: maxdet.JointGraphicalLasso(0.1, 0.1),
    "scikit-learn's": lambda: maxdet.sklearn.GraphicalLasso(0.1),
    "scikit-learn's cross-validated": lambda: maxdet.sklearn.GraphicalLassoCV(alphas=[0.2], cv=2),
}
CHAIN = sparse.csr_array(np.eye(6, k=1) + np.eye(6, k=-1))
UNUSUAL = {
    "mdmc": lambda: maxdet.GraphicalLasso(0.2, method="mdmc", sparse_output=True),
    "sparse weights": lambda: maxdet.GraphicalLasso(0.1 * CHAIN, prior=CHAIN),
    "tables": lambda: maxdet.GraphicalLasso(
        0.1 * np.ones((6, 6)), covariates=pd.DataFrame({"arm": ARMS}), start=np.eye(6)
    ),
}


@pytest.mark.parametrize("make", (ESTIMATORS | UNUSUAL).values(), ids=ESTIMATORS | UNUSUAL)
def test_a_notebooks_display_computes_nothing_large(make, monkeypatch):
    monkeypatch.setattr(base, "_LISTED_UP_TO", 5)
    model = make()
    assert "Not fitted" in model._repr_mimebundle_()["text/html"]
    model.fit(TABLE, ARMS)
    for shown in (model, make_pipeline(model)):
        assert "<span>Fitted" in shown._repr_mimebundle_()["text/html"]
    assert "result_" in dict(inspect.getmembers(model))  # as a debugger's list of variables does
    assert "covariance" not in vars(model.result_)
    if isinstance(model.result_, result.GraphicalLassoResult):
        assert "kkt" not in vars(model.result_)


def test_the_covariance_is_listed_if_it_is_small_or_exists(monkeypatch):
    assert "covariance_" not in dir(maxdet.GraphicalLasso())
    assert "covariance_" in dir(maxdet.GraphicalLasso().fit(TABLE))
    monkeypatch.setattr(base, "_LISTED_UP_TO", 5)
    model = maxdet.GraphicalLasso().fit(TABLE)
    assert "covariance_" not in dir(model)
    assert model.covariance_.shape == (6, 6) and "covariance_" in dir(model)


class Annotated:
    """What maxdet uses of an AnnData. The package itself needs an older pandas than the pinned."""

    X = var_names = None

    def __init__(self, X, obs, var):
        self.X = X
        self.obs = obs
        self.obs_names = obs.index
        self.var_names = var.index


class BackedSparse:
    """Likewise, of anndata's CSRDataset."""

    def __init__(self, group):
        self.group = group

    def to_memory(self):
        stored = tuple(self.group[part][...] for part in ("data", "indices", "indptr"))
        return sparse.csr_matrix(stored, TABLE.shape)


@pytest.fixture(params=["dense", "sparse", "backed dense", "backed sparse"])
def annotated(request, tmp_path):
    """A real AnnData where the package is installed, and otherwise its likeness."""
    values = sparse.csr_matrix(TABLE) if "sparse" in request.param else TABLE.to_numpy()
    obs = pd.DataFrame({"arm": pd.Categorical.from_codes(ARMS, ["b", "a"])}, TABLE.index)
    var = pd.DataFrame(index=NAMES)
    is_backed = "backed" in request.param
    try:
        import anndata
    except ImportError:
        with h5py.File(tmp_path / "x.h5", "w") as file:
            if is_backed and sparse.issparse(values):
                file.update({part: getattr(values, part) for part in ("data", "indices", "indptr")})
                values = BackedSparse(file)
            elif is_backed:
                values = file.create_dataset("X", data=values)
            yield Annotated(values, obs, var)
    else:
        anndata.AnnData(values, obs, var).write_h5ad(tmp_path / "x.h5ad")
        yield anndata.read_h5ad(tmp_path / "x.h5ad", backed="r" if is_backed else None)


def assert_same_as_on_pandas(make, table):
    model, expected = make().fit(table, ARMS), make().fit(TABLE, ARMS)
    assert list(model.feature_names_in_) == model.result_.names == NAMES
    for fitted, scored in ((model, table), (model, TABLE), (expected, table)):
        assert fitted.score(scored, ARMS) == pytest.approx(expected.score(TABLE, ARMS))


@pytest.mark.filterwarnings("error:X .*feature names")
@pytest.mark.parametrize("make", ESTIMATORS.values(), ids=ESTIMATORS)
def test_estimators_take_an_anndata(make, annotated):
    assert_same_as_on_pandas(make, annotated)


@pytest.mark.filterwarnings("error:X .*feature names")
@pytest.mark.parametrize("convert", [pa.Table.from_pandas, lambda t: pl.from_pandas(t).lazy()])
@pytest.mark.parametrize("make", ESTIMATORS.values(), ids=ESTIMATORS)
def test_estimators_take_an_indexed_arrow_table_and_a_lazy_frame(make, convert):
    assert_same_as_on_pandas(make, convert(TABLE))


def test_other_variables_than_the_fitted_ones_are_refused(annotated):
    model = maxdet.GraphicalLasso(0.1).fit(TABLE[NAMES[::-1]])
    with pytest.raises(ValueError, match="same order"):
        model.score(annotated)


def test_functions_take_an_anndata_and_groups_from_its_obs(annotated):
    found, expected = (maxdet.graphical_lasso(table, 0.1) for table in (annotated, TABLE))
    assert found.names == NAMES
    assert_allclose(found.precision.toarray(), expected.precision.toarray(), atol=1e-9)
    joint = maxdet.joint_graphical_lasso(annotated, "arm", 0.1, 0.1)
    assert list(joint.precisions) == ["b", "a"] and joint.names == NAMES
    assert joint.objective == pytest.approx(
        maxdet.joint_graphical_lasso(TABLE, ARMS, 0.1, 0.1).objective
    )
    assert SampleGroups.of(annotated, "arm", {}).rows[1].tolist() == list(range(1, 120, 2))
    with pytest.raises(maxdet.InputError, match="'batch', which names no column"):
        SampleGroups.of(annotated, "batch", {})


@pytest.mark.parametrize("annotated", ["backed dense", "backed sparse"], indirect=True)
def test_a_backed_anndata_is_counted_before_it_is_read(annotated, monkeypatch):
    monkeypatch.setattr(memory, "fits", lambda needed: needed < TABLE.size * 8)
    with pytest.raises(maxdet.TooLargeError, match="backed AnnData"):
        maxdet.graphical_lasso(annotated, 0.1)
