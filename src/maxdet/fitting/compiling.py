"""Compiling every kernel, or loading it from the cache, ahead of a timed call."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from tqdm import tqdm

from maxdet.fitting.rehearsals import REHEARSALS
from maxdet.runtime.compiler import notice
from maxdet.runtime.compiler.helpers import Job, helper, helper_count, in_turn, once_compiling


def warm_up(*, progress: bool | None = None) -> None:
    """Run tiny problems through each code path, so that no later call waits for Numba.

    The first call on a machine compiles, on as many cores as `use_threads` allows. That takes
    one or two minutes on two. Later calls load from the cache.

    Parameters
    ----------
    progress : bool or None
        Whether compiling shows a bar. By default it does in a terminal and in a notebook.

    Examples
    --------
    >>> import maxdet
    >>> maxdet.warm_up()  # doctest: +SKIP
    """
    rehearse(REHEARSALS, progress)


def rehearse(jobs: Sequence[Job], progress: bool | None = None) -> None:
    """As `warm_up`, for some of the rehearsals."""
    with notice.silenced(), warnings.catch_warnings():
        # The tiny problems draw advice that is of no use.
        warnings.filterwarnings("ignore", "(?!Compiled kernels cannot be kept)")
        with _Rehearsing(jobs, progress) as run, once_compiling(run.begin_compiling):
            for job in in_turn(jobs, run.done):
                run.note(job)


class _Rehearsing(ExitStack):
    """The bar and the helpers, neither of which exists until a kernel is found to be missing."""

    def __init__(self, jobs: Sequence[Job], progress: bool | None) -> None:
        super().__init__()
        self.jobs = jobs
        self.is_shown = notice.is_watched() if progress is None else bool(progress)
        self.done: set[Job] = set()
        self.bar: tqdm | None = None

    def begin_compiling(self, can_share: bool) -> None:
        if self.is_shown:
            shape = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}]"
            counts = {"total": len(self.jobs), "initial": len(self.done)}
            self.bar = self.enter_context(tqdm(desc=notice.TITLE, bar_format=shape, **counts))
        for jobs in self._shares(helper_count() if can_share else 0):
            self.enter_context(helper(jobs, self.note))

    def _shares(self, helpers: int) -> Iterator[list[Job]]:
        """Each begins at another place, since neighbours have callees in common."""
        left = [job for job in self.jobs if job not in self.done]
        for first in {len(left) * k // (helpers + 1) for k in range(1, helpers + 1)}:
            yield left[first:] + left[:first]

    def note(self, job: Job) -> None:
        self.done.add(job)
        if self.bar is not None:
            self.bar.n = len(self.done)
            self.bar.refresh()
