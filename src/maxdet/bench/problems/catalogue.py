"""The public data sets. Their origins are credited in docs/benchmark.md."""

from typing import NamedTuple


class DataSet(NamedTuple):
    package: str  # on CRAN
    commit: str  # in its read-only copy on GitHub
    file: str
    sha256: str
    table: tuple[str, str]  # the R object, and its element that holds samples by variables
    transform: str
    alphas: tuple[float, ...]

    @property
    def url(self) -> str:
        return (
            f"https://raw.githubusercontent.com/cran/{self.package}/{self.commit}/data/{self.file}"
        )


DATA_SETS = {
    "stock_returns": DataSet(
        "huge",
        "3bff80f158fb1ff2069dbda50f532bd7ed730130",
        "stockdata.rda",
        "e38106c30660cc759e2ad199be0d618cd035bbbd40d7236e93cdc7c5931107d6",
        ("stockdata", "data"),
        "log returns",
        (0.5, 0.3),
    ),
    "colon": DataSet(
        "plsgenomics",
        "8c770daf139b94f6dd073529a53863d6db902a98",
        "Colon.rda",
        "c0138c39df533b6a122133ec4fe9f63cbced94e7462990262da33f2836cc2e06",
        ("Colon", "X"),
        "log",
        (0.89, 0.84),
    ),
    "riboflavin": DataSet(
        "hdi",
        "3eb71fb52b3c0f5213b1283d5f0317b91f6a133a",
        "riboflavin.RData",
        "ff5c2257a46367992cfb329041ffb5fef77663761811fef8c55043c274d8d2c5",
        ("riboflavin", "x"),
        "none",
        (0.88, 0.83),
    ),
}
