"""How screening is carried out. None of this changes its result; see `threshold`."""

from collections.abc import Callable
from dataclasses import dataclass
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
        validation.refuse_unknown(function, keywords, OptionKeywords.__annotations__)
        return cls(**keywords)

    def __post_init__(self) -> None:
        check_kernel(self.kernel)
        if self.memory_limit is not None:
            limit = validation.check_number(
                self.memory_limit, "memory_limit (bytes)", positive=True
            )
            object.__setattr__(self, "memory_limit", limit)
        if self.max_pairs is not None:
            most = validation.check_count(self.max_pairs, "max_pairs")
            object.__setattr__(self, "max_pairs", most)
        if self.progress is not None:
            object.__setattr__(self, "progress", bool(self.progress))
        if self.client is not None and not hasattr(self.client, "submit"):
            raise InputError(
                f"client must be a distributed.Client, not a {type(self.client).__name__}: "
                "pass Client(address) or Client(cluster)."
            )
