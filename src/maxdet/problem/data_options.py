"""The options that say how a user's data become a covariance, and which of them go together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from maxdet.problem import validation
from maxdet.runtime.errors import InputError

CORRELATIONS = ("pearson", "spearman", "normal_scores", "polychoric")
MISSING = ("error", "drop", "pairwise")
TRANSFORMS = ("clr",)


@dataclass(frozen=True, eq=False)
class DataOptions:
    """Checked, and as Python's own values. `graphical_lasso` describes them."""

    precomputed: bool = False
    standardize: bool = False
    assume_centered: bool = False
    correlation: str = "pearson"
    missing: str = "error"
    transform: str | None = None
    covariates: Any = None
    n_factors: int = 0

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """From a call's arguments. Others are ignored, and those not there get their defaults."""
        names = [field.name for field in fields(cls)]
        return cls(**{name: arguments[name] for name in names if name in arguments})

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "precomputed": bool(self.precomputed),
            "standardize": bool(self.standardize),
            "assume_centered": bool(self.assume_centered),
            "correlation": validation.check_choice(self.correlation, "correlation", CORRELATIONS),
            "missing": validation.check_choice(self.missing, "missing", MISSING),
            "n_factors": validation.check_count(self.n_factors, "n_factors"),
        }
        if self.transform is not None:
            checked["transform"] = validation.check_choice(self.transform, "transform", TRANSFORMS)
        vars(self).update(checked)
        if self.precomputed:
            self._check_precomputed()
        if self.assume_centered:
            self._check_centred()
        if self._adjustments:
            self._check_adjustments()

    @property
    def _adjustments(self) -> list[str]:
        """Those asked for, in the order in which they are made."""
        is_given = {
            "transform": self.transform is not None,
            "covariates": self.covariates is not None,
            "n_factors": self.n_factors > 0,
        }
        return [name for name in is_given if is_given[name]]

    def _check_precomputed(self) -> None:
        if (self.correlation, self.missing) != ("pearson", "error"):
            raise InputError(
                "correlation and missing apply to samples, not to a precomputed covariance."
            )
        if self._adjustments:
            raise InputError(
                f"{self._adjustments[0]} applies to samples, not to a precomputed covariance."
            )

    def _check_centred(self) -> None:
        if self.missing == "pairwise":
            other = 'missing="pairwise"'
        elif self.correlation != "pearson":
            other = f'correlation="{self.correlation}"'
        elif self.covariates is not None:
            other = "covariates, which are regressed out with the mean"
        else:
            return
        raise InputError(f"assume_centered=True cannot be combined with {other}.")

    def _check_adjustments(self) -> None:
        last = self._adjustments[-1]
        if self.missing == "pairwise":
            raise InputError(
                f'{last} needs whole samples, so it cannot be combined with missing="pairwise": '
                'use missing="drop".'
            )
        if self.correlation == "polychoric":
            raise InputError(
                f"Adjusted values are not ordinal, so {last} cannot be combined with "
                'correlation="polychoric": use correlation="normal_scores".'
            )
        if self.correlation == "spearman" and last != "transform":
            raise InputError(
                f"Ranks are not linear in what is regressed out, so {last} cannot be combined "
                'with correlation="spearman": use correlation="normal_scores".'
            )
