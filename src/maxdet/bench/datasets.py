"""The public data of the tutorial."""

import io

import numpy as np
import pandas as pd

from maxdet.bench.problems.catalogue import QUESTIONNAIRE
from maxdet.bench.problems.data import original_bytes, original_files
from maxdet.bench.problems.originals import r_object
from maxdet.bench.root import workflow_root
from maxdet.bench.settings import load_settings
from maxdet.runtime.jit import Array


def stock_prices() -> pd.DataFrame:
    """Daily closes of 452 S&P 500 stocks from 2003 to 2008, by ticker, from the R package huge."""
    prices, facts = _stocks()
    return pd.DataFrame(prices, columns=facts[0].tolist())


def stock_sectors() -> dict[str, str]:
    """The sector of each of those stocks, such as "Energy", by ticker."""
    return dict(_stocks()[1][:2].T.tolist())


def questionnaire() -> pd.DataFrame:
    """2,800 people's answers to 25 personality items, A1 to O5, with gender, education and age.

    It is the data set bfi of William Revelle's R package psych.
    """
    content = original_bytes(QUESTIONNAIRE, load_settings(workflow_root(), {}))
    return pd.read_csv(io.BytesIO(content), index_col=0).rename_axis(None)


def _stocks() -> tuple[Array, Array]:
    """The prices, and a row each of tickers, sectors and companies."""
    with original_files("stock_returns", load_settings(workflow_root(), {})) as (file,):
        stocks = r_object(file)
    prices = np.asarray(stocks["data"], np.float64)
    return prices, np.ravel(stocks["info"], order="F").astype(str).reshape(-1, prices.shape[1])
