from pathlib import Path

import pandas as pd
import pytest

from maxdet.cli.main import main


@pytest.fixture
def files():
    """Written by R and by biom-format, with the scripts that lie beside them."""
    return Path(__file__).with_name("files")


@pytest.fixture
def items(files):
    """What all those files hold."""
    return pd.read_csv(files / "items.csv", index_col=0).astype(float)


@pytest.fixture
def refusal(here, capsys):
    """The one line with which `maxdet fit` refuses a file, writing nothing."""

    def refused(filename, *flags):
        assert main(["fit", str(filename), "--alpha", "0.1", "--out", "edges.csv", *flags]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert not (here / "edges.csv").exists()
        return line

    return refused


@pytest.fixture
def edges(here, capsys):
    """The edges that `maxdet fit` prints."""

    def fitted(filename, *flags):
        command = ["fit", str(filename), "--standardize", "--alpha", "0.1", "--out", "-", *flags]
        assert main(command) == 0
        printed = capsys.readouterr().out
        assert len(printed.splitlines()) > 1
        return printed

    return fitted
