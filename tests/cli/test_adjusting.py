"""--transform, --covariates and --factors, and the warnings that lead to them."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import random_samples

import maxdet
from maxdet.cli.flags import with_flags

RNG = np.random.default_rng(0)
SAMPLES = pd.Index([f"s{k}" for k in range(60)], name="sample")
SHEET = pd.DataFrame({"age": RNG.uniform(20, 70, 60), "site": RNG.choice(list("xyz"), 60)}, SAMPLES)
DATA = pd.DataFrame(random_samples(0, 60, 5), SAMPLES, list("abcde")).add(SHEET["age"] / 9, axis=0)


def residuals(values, regressors):
    design = np.column_stack([np.ones(len(values)), regressors]).astype(float)
    return values - design @ np.linalg.lstsq(design, values)[0]


def check_fit_of(values):
    result = maxdet.GraphicalLassoResult.load("x.npz")
    expected = maxdet.graphical_lasso(values, 0.05, standardize=True)
    assert_allclose(result.precision.toarray(), expected.precision.toarray(), atol=1e-5)
    return result


@pytest.fixture
def fit(command):
    return lambda flags: command(f"fit data.csv --standardize --alpha 0.05 --out x.npz {flags}")


@pytest.mark.parametrize("second_file", ["", "--covariate-file sheet.csv"])
@pytest.mark.parametrize("transpose", ["", "--transpose"])
def test_covariates_are_regressed_out(fit, second_file, transpose):
    table = DATA if second_file else DATA.join(SHEET)
    (table.T if transpose else table).to_csv("data.csv")
    SHEET[::-1].to_csv("sheet.csv")
    status, _, err = fit(f"--covariates age site {second_file} {transpose}")
    result = check_fit_of(residuals(DATA.to_numpy(), pd.get_dummies(SHEET, drop_first=True)))
    assert status == 0 and result.covariates == ["age", "site"] and result.names == list(DATA)
    assert "Regressing out 'age' as a number, 'site' as 3 categories." in err


def test_log_ratios_leave_the_covariates_out_of_the_composition(fit):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(20, (60, 5)), SAMPLES, list(DATA))
    counts.join(SHEET["age"]).to_csv("data.csv")
    assert fit("--transform clr --covariates age")[0] == 0
    logs = np.log1p(counts.to_numpy())
    result = check_fit_of(residuals(logs - logs.mean(axis=1, keepdims=True), SHEET["age"]))
    assert result.transform == "clr"


def test_factors_are_regressed_out(fit):
    DATA.to_csv("data.csv")
    assert fit("--factors 1")[0] == 0
    leading = np.linalg.svd((DATA - DATA.mean()) / DATA.std())[0][:, :1]
    assert check_fit_of(residuals(DATA.to_numpy(), leading)).n_factors == 1


@pytest.mark.filterwarnings("ignore:The chosen alpha")
def test_a_selection_and_a_bootstrap_are_adjusted_too(command):
    DATA.join(SHEET).to_csv("data.csv")
    flags = "--covariates age site --select ebic --alphas 0.1 --bootstrap 4"
    edges = pd.read_csv(io.StringIO(command(f"fit data.csv --standardize {flags} --out -")[1]))
    expected = maxdet.bootstrap_edges(DATA, 0.1, 4, standardize=True, covariates=SHEET)
    expected = expected.query("partial_correlation != 0")
    pd.testing.assert_frame_equal(edges.drop(columns="precision"), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--covariates age months", "'age' and 'months' are collinear"),
        ("--covariates flat", "'flat' is constant"),
        ("--covariates holed", "'holed' has no value for 1 of the 60 samples"),
        ("--covariates agee", "did you mean 'age'"),
        ("--covariates age --covariate-file absent.csv", "absent.csv"),
        ("--covariates age --covariate-file short.csv", "no row for 1 of the 60 samples"),
        ("--covariates age --covariate-file short.csv --out short.csv", "is an input"),
        ("--covariates short.csv", "--covariate-file"),
        ("--covariate-file short.csv", "--covariate-file needs --covariates or --by."),
        ("--categories site", "--categories needs --covariates."),
        ("--covariates age --categories age", "60 categories"),
        ("--covariates age --covariance", "--covariates needs samples"),
        ("--covariates age --missing pairwise", "--covariates needs whole .* --missing drop"),
        ("--covariates age --correlation spearman", "--covariates cannot .* --correlation normal"),
        ("--transform clr", "--transform clr takes counts, but column '.' has the negative"),
        ("--transform log", "invalid choice"),
        ("--factors -1", "--factors must"),
        ("--factors 5", "--factors"),
        ("--factors 1 --correlation polychoric", "--factors cannot be combined"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(fit, here, flags, cause):
    others = SHEET.assign(months=12 * SHEET["age"], flat=1.5, holed=SHEET["age"][1:])
    (DATA - 5).join(others).to_csv("data.csv")
    SHEET[1:].to_csv("short.csv")
    status, out, err = fit(f"--columns a b c d e --quiet {flags}")
    assert (status, out, err.count("\n")) == (2, "", 1) and re.search(cause, err)
    assert len(list(here.iterdir())) == 2


@pytest.mark.parametrize("choice", ["--alpha 0.5", "--n-edges 200", "--select ebic --alphas 0.5"])
def test_hidden_factors_get_one_warning_whose_advice_works(command, choice):
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 100))
    np.save("data.npy", shared + rng.normal(size=(80, 100)))
    line = f"fit data.npy --standardize {choice} --quiet --out x.csv"
    status, _, err = command(line)
    assert status == 0 and err.count("2 hidden factors") == 1 and "=" not in err
    assert "--factors 2" in err and "--covariates" in err
    status, _, err = command(f"{line} --factors 2")
    assert status == 0 and "hidden factor" not in err


def test_noise_gets_a_warning_and_a_real_network_none(command):
    noise = np.random.default_rng(0).normal(size=(200, 40))
    np.save("noise.npy", noise)
    np.save("covariance.npy", np.corrcoef(noise.T))
    np.save("chain.npy", noise[:, 1:] + 0.6 * noise[:, :-1])
    for data in ("noise.npy --standardize", "covariance.npy --covariance --n-samples 200"):
        err = command(f"fit {data} --alpha 0.1 --out x.csv")[2]
        assert "Warning: Chance alone" in err and "--fdr" in err and "significant_" not in err
    err = command("fit chain.npy --standardize --alpha 0.25 --out x.csv")[2]
    assert "Warning" not in err
    assert re.search("Certified optimal: .* not that its edges are real: --fdr", err)
    err = command("fit chain.npy --correlation spearman --alpha 0.25 --out x.csv")[2]
    assert err.endswith("not that its edges are real.\n")  # these correlations cannot be tested


def test_a_users_names_are_not_taken_for_keywords():
    message = "The covariate 'n_factors' is constant: --covariates needs n_factors=2."
    assert with_flags(message) == message.replace("n_factors=", "--factors ")
