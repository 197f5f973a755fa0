"""Saved estimates and pickles of every version. The second release wrote `version2/`."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from oracles import ROOT, random_samples

import maxdet

VERSION_1 = ROOT / "tests/released/v1"
VERSION_2 = ROOT / "tests/estimate/version2"
STAGE = {
    "component": 0,
    "variables": 3,
    "stage": "ascent",
    "steps": 4,
    "seconds": 0.25,
    "residual": 1e-9,
    "stop": "converged",
}


def opened(filename):
    if filename.suffix == ".npz":
        return maxdet.GraphicalLassoResult.load(filename)
    return pickle.loads(filename.read_bytes())


@pytest.mark.parametrize("suffix", [".npz", ".pickle"])
@pytest.mark.parametrize("stem", [VERSION_1 / "result", VERSION_2 / "standardised"])
def test_older_versions_open_with_every_field(stem, suffix, tmp_path):
    old = opened(stem.with_suffix(suffix))
    old.save(tmp_path / "again.npz")
    copies = opened(tmp_path / "again.npz"), pickle.loads(pickle.dumps(old))
    for result in (old, dataclasses.replace(old), *copies):
        assert (result.transform, result.covariates, result.n_factors) == (None, None, 0)
        assert result.n_regressors == 0 and result.scales is None and result.stages == []
        assert result.trace.empty and list(result.trace) == list(STAGE)


@pytest.mark.parametrize("suffix", [".npz", ".pickle"])
def test_version_2_keeps_what_it_held(suffix):
    old = opened(VERSION_2 / f"standardised{suffix}")
    np.testing.assert_allclose(old.covariance, [[1.1, 0.4], [0.4, 1.1]])
    assert old.names == ["a", "b"] and old.standardized and old.penalize_diagonal
    with pytest.raises(maxdet.InputError, match="without its scales"):
        _ = old.precision_in_units


def test_version_3_holds_adjustments_scales_and_stages(tmp_path):
    added = {"transform": "clr", "covariates": ["age"], "n_factors": 2, "n_regressors": 3}
    added["stages"] = [STAGE]
    plain = maxdet.graphical_lasso(random_samples(0, 20, 3), 100)
    result = dataclasses.replace(plain, scales=np.array([0.1, 2, 1 / 3]), **added)
    result.save(filename := tmp_path / "estimate.npz")
    with np.load(filename) as arrays:
        assert json.loads(arrays["maxdet"].tobytes())["format_version"] == 3
    for copy in (opened(filename), pickle.loads(pickle.dumps(result))):
        assert {name: getattr(copy, name) for name in added} == added
        assert copy.scales.tolist() == [0.1, 2, 1 / 3]
        assert copy.trace.to_dict("records") == [STAGE]
