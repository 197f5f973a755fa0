"""Progress bars, which appear only once the work has proved slow."""

from typing import Any

from tqdm import tqdm

_DELAY = 2.0  # seconds


def progress_bar(shown: bool | None, title: str, **style: Any) -> tqdm:
    """With `shown` None, it is shown if standard error is a terminal."""
    return tqdm(desc=title, delay=_DELAY, disable=None if shown is None else not shown, **style)
