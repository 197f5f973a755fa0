"""Public data for the tutorial and for studies. Each is downloaded once, and checked."""

import io
import re

import numpy as np
import pandas as pd

from maxdet.bench.problems import catalogue
from maxdet.bench.problems.data import copies_of, original_bytes, original_files
from maxdet.bench.problems.originals import named_expression_set, named_matrix, r_object
from maxdet.bench.root import workflow_root
from maxdet.bench.settings import load_settings
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array


def stock_prices() -> pd.DataFrame:
    """Daily closes of 452 S&P 500 stocks from 2003 to 2008, by ticker, from the R package huge."""
    prices, facts = _stocks()
    return pd.DataFrame(prices, columns=facts[0].tolist())


def stock_sectors() -> dict[str, str]:
    """The sector of each of those stocks, such as "Energy", by ticker."""
    return dict(_stocks()[1][:2].T.tolist())


def questionnaire(settings: Record | None = None) -> pd.DataFrame:
    """2,800 people's answers to 25 personality items, A1 to O5, with gender, education and age.

    It is the data set bfi of William Revelle's R package psych. Here and below, `settings` are
    those of a benchmark, which say where downloads are kept.
    """
    content = original_bytes(catalogue.QUESTIONNAIRE, _or_defaults(settings))
    return pd.read_csv(io.BytesIO(content), index_col=0).rename_axis(None)


def leukaemia_genes(settings: Record | None = None) -> pd.DataFrame:
    """The log expression of 12,625 probes in 128 patients, from Bioconductor's package ALL.

    The first 95 patients have B-cell leukaemia, and the others T-cell.
    """
    with original_files("leukaemia", _or_defaults(settings)) as (file,):
        values, patients, probes = named_expression_set(file)
    return pd.DataFrame(values.astype(np.float64), patients, probes)


def gut_counts(settings: Record | None = None) -> pd.DataFrame:
    """Counts of 127 taxa in 289 samples of the American Gut Project: SpiecEasi's amgut1.filt."""
    with copies_of([catalogue.GUT_COUNTS], _or_defaults(settings)) as (file,):
        counts, samples, taxa = named_matrix(file)
    return pd.DataFrame(counts.astype(np.int64), samples, [f"otu{taxon}" for taxon in taxa])


def sachs_proteins(settings: Record | None = None) -> pd.DataFrame:
    """Sachs's raw intensities of 11 proteins and lipids in 7,466 cells, and their `condition`."""
    proteins, treatments = (
        pd.read_csv(io.BytesIO(original_bytes(known, _or_defaults(settings))), sep="\t")
        for known in (catalogue.SACHS_PROTEINS, catalogue.SACHS_TREATMENTS)
    )
    flags = treatments.drop(columns=proteins.columns)
    names = flags.columns.to_numpy()
    return proteins.assign(condition=["+".join(names[row]) for row in flags.to_numpy(bool)])


def sachs_network(settings: Record | None = None) -> pd.DataFrame:
    """The `source` and `target` of the 20 accepted edges among those proteins and lipids."""
    text = original_bytes(catalogue.SACHS_NETWORK, _or_defaults(settings)).decode()
    return pd.DataFrame(re.findall(r"(\w+) --> (\w+)", text), columns=["source", "target"])


def _or_defaults(settings: Record | None) -> Record:
    return settings or load_settings(workflow_root(), {})


def _stocks() -> tuple[Array, Array]:
    """The prices, and a row each of tickers, sectors and companies."""
    with original_files("stock_returns", _or_defaults(None)) as (file,):
        stocks = r_object(file)
    prices = np.asarray(stocks["data"], np.float64)
    return prices, np.ravel(stocks["info"], order="F").astype(str).reshape(-1, prices.shape[1])
