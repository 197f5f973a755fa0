"""Getting a file from the cache, the mirror or its public origin, in that order."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import requests

from maxdet.bench.storage import Record
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file

Content = TypeVar("Content")
_LARGEST_DOWNLOAD = 4e9  # bytes


class Unavailable(Exception):
    """Something cannot be had at present. The message says why."""


def obtain(
    relative: str, origin: Callable[[], str], read: Callable[[Path], Content], settings: Record
) -> Content:
    """`read` of the file that a mirror keeps at `relative`. A download is kept only if it reads."""
    cached, mirror = Path(settings["cache"]) / "downloads" / relative, settings["mirror"] or ""
    is_url = mirror.startswith(("http://", "https://"))
    reasons = []
    for filename in [cached, *([Path(mirror) / relative] if mirror and not is_url else [])]:
        try:
            if filename.exists():
                return read(filename)
        except InputError as error:
            reasons.append(str(error))
    if settings["offline"]:
        raise Unavailable(
            " ".join([*reasons, f"{relative} is not at hand, and downloads are off."])
        )
    for locate in [*([lambda: f"{mirror.rstrip('/')}/{relative}"] if is_url else []), origin]:
        try:
            url = locate()
            cached.parent.mkdir(parents=True, exist_ok=True)
            with atomic_file(cached) as partial:
                _download(url, partial, settings["download"])
                return read(partial)
        except (Unavailable, InputError) as error:
            reasons.append(str(error))
    raise Unavailable(" ".join(reasons))


def _download(url: str, target: Path, limits: Record) -> None:
    for attempt in range(limits["retries"] + 1):
        time.sleep(0.25 * (2**attempt - 1))
        try:
            _stream(url, target, limits["timeout"])
            return
        except requests.RequestException as error:
            status = getattr(error.response, "status_code", None)
            reason = f"HTTP {status}" if status else type(error).__name__
            if status and status < 500 and status != 429:
                break
    raise Unavailable(f"{url}: {reason}.")


def _stream(url: str, target: Path, timeout: float) -> None:
    began = time.monotonic()
    with requests.get(url, stream=True, timeout=timeout) as response, target.open("wb") as file:
        response.raise_for_status()
        for chunk in response.iter_content(1 << 14):
            file.write(chunk)
            if file.tell() > _LARGEST_DOWNLOAD:
                raise Unavailable(f"{url} is larger than {_LARGEST_DOWNLOAD / 1e9:.0f} GB.")
            if time.monotonic() - began > timeout + file.tell() / 1e4:  # slower than 10 kB/s
                raise requests.Timeout
