"""How screening is carried out. None of this changes its result; see `threshold`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from maxdet.problem import validation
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

    def __post_init__(self) -> None:
        check_kernel(self.kernel)
        if self.memory_limit is not None:
            validation.check_number(self.memory_limit, "memory_limit (bytes)", positive=True)
        if self.max_pairs is not None:
            validation.check_count(self.max_pairs, "max_pairs")
