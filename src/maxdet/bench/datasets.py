"""The public data of the tutorial."""

import numpy as np
import pandas as pd

from maxdet.bench.problems.data import original_files
from maxdet.bench.problems.originals import r_object
from maxdet.bench.root import workflow_root
from maxdet.bench.settings import load_settings


def stock_prices() -> pd.DataFrame:
    """Daily closes of 452 S&P 500 stocks from 2003 to 2008, by ticker, from the R package huge."""
    with original_files("stock_returns", load_settings(workflow_root(), {})) as (file,):
        stocks = r_object(file)
    prices = np.asarray(stocks["data"], np.float64)
    tickers = np.ravel(stocks["info"], order="F")[: prices.shape[1]]
    return pd.DataFrame(prices, columns=list(map(str, tickers)))
