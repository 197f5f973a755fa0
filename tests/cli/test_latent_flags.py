"""--latent and --latent-rank."""

import numpy as np
import pandas as pd
import pytest
from latent_oracles import with_factors

import maxdet

TABLE = pd.DataFrame(with_factors(0, 300, 40, 2, 1.0)).add_prefix("v")


@pytest.fixture
def fit(command):
    TABLE.to_csv("data.csv", index=False)
    return lambda flags: command(f"fit data.csv --standardize {flags}")


def test_every_output_is_the_librarys(fit):
    tables = "--loadings l.csv --scores s.tsv --nodes n.csv --plot p.png"
    status, _, err = fit(f"--alpha 0.08 --latent 1 --out m.npz {tables}")
    expected = maxdet.latent_graphical_lasso(TABLE, 0.08, 1, standardize=True)
    assert status == 0 and f"{expected.n_edges} edges, 2 hidden factors" in err
    assert maxdet.LatentResult.load("m.npz").objective == pytest.approx(expected.objective)
    loadings = pd.read_csv("l.csv", index_col="variable")
    assert list(loadings.index) == list(TABLE)
    np.testing.assert_allclose(loadings, expected.factors, atol=1e-5)
    np.testing.assert_allclose(pd.read_table("s.tsv", index_col=0), expected.scores, atol=1e-5)


def test_the_note_on_factors_names_a_flag_that_works(fit):
    assert "--latent-rank 2 fits the factors" in fit("--alpha 0.2 --out -")[2]
    for rank in ("2", "auto"):
        status, out, err = fit(f"--select ebic --latent-rank {rank} --out -")
        assert status == 0 and "2 hidden factors, alpha" in err and out.startswith("source,target")


def test_a_fit_that_is_cut_short_has_its_own_status(fit):
    status, _, err = fit("--alpha 0.08 --latent 1 --max-iter 1 --out -")
    assert status == 3 and "Not converged" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alpha 0.1 --latent 1 --latent-rank 2", "not allowed with"),
        ("--alpha 0.1 --latent 0", "--latent must be a finite positive"),
        ("--alpha 0.1 --latent-rank two", "a number of factors or auto"),
        ("--fdr 0.1 --latent 1", "--fdr does not work with --latent"),
        ("--select cv --latent-rank 1", "--alpha or --select ebic"),
        ("--alpha 0.1 --latent 1 --bootstrap 9", "--bootstrap does not work"),
        ("--alpha 0.1 --scores s.csv", "--scores needs --latent"),
        ("--alpha 0.1 --latent 1 --loadings l.png", "must end in .csv"),
    ],
)
def test_conflicts_are_refused(fit, flags, message):
    status, out, err = fit(f"{flags} --out -")
    assert status == 2 and message in err and not out
