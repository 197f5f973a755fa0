"""How screening is carried out. None of this changes its result; see `threshold`."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypedDict

from maxdet.problem import validation
from maxdet.runtime.errors import InputError
from maxdet.screening.kernels.choice import check_kernel

if TYPE_CHECKING:
    from distributed import Client


class OptionKeywords(TypedDict, total=False):
    """The options as public functions take them."""

    kernel: str
    memory_limit: float | None
    max_pairs: int | None
    progress: bool | None
    checkpoint: str | Path | None
    client: "Client | None"


@dataclass(frozen=True)
class Options:
    kernel: str = "auto"
    memory_limit: float | None = None
    max_pairs: int | None = None
    progress: bool | None = None
    checkpoint: str | Path | None = None
    client: "Client | None" = None

    @classmethod
    def given_to(cls, function: Callable[..., object], keywords: OptionKeywords) -> Self:
        """The options among a public function's keywords, refusing any other in its name."""
        options = list(OptionKeywords.__annotations__)
        if unknown := [name for name in keywords if name not in options]:
            own = [name for name in signature(function).parameters if name != "options"]
            close = get_close_matches(unknown[0], own + options, 1, cutoff=0.8)
            raise TypeError(
                f"maxdet.{function.__name__}() got an unexpected keyword argument {unknown[0]!r}. "
                + (f"Did you mean {close[0]!r}? " if close else "")
                + "For scikit-learn's arguments and results, use maxdet.sklearn.graphical_lasso."
            )
        return cls(**keywords)

    def __post_init__(self) -> None:
        check_kernel(self.kernel)
        if self.memory_limit is not None:
            validation.check_number(self.memory_limit, "memory_limit (bytes)", positive=True)
        if self.max_pairs is not None:
            validation.check_count(self.max_pairs, "max_pairs")
        if self.client is not None and not hasattr(self.client, "submit"):
            raise InputError(
                f"client must be a distributed.Client, not a {type(self.client).__name__}: "
                "pass Client(address) or Client(cluster)."
            )
