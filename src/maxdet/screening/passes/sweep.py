"""One pass over all the tiles of a sample covariance."""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial

from tqdm import tqdm

from maxdet.problem.samples import Samples
from maxdet.problem.validation import stored_bytes
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import spans
from maxdet.screening.cut import Cut
from maxdet.screening.kernels.choice import FLOAT_KERNELS
from maxdet.screening.options import Options
from maxdet.screening.passes.budget import plan
from maxdet.screening.passes.checkpoint import Checkpoint, Span, Tile
from maxdet.screening.passes.cluster import Prepare, on_cluster
from maxdet.screening.passes.depth import best_rotation
from maxdet.screening.passes.tile import Found, Panel, prepare, screen_tile


def sweep(samples: Samples, cut: Cut, options: Options) -> Generator[Found, None, None]:
    """Yield what each tile keeps. The caller may raise the cut between tiles."""
    budget = plan(
        samples.n,
        samples.n_samples,
        options.memory_limit,
        cut.most is not None,
        stored_bytes(samples.data),
    )
    kernel = options.kernel
    if not budget.integer and kernel not in FLOAT_KERNELS:
        if kernel != "auto":
            raise TooLargeError(f"The kernel {kernel} needs more memory: raise memory_limit.")
        kernel = "float32"
    panels = spans(samples.n, budget.width)
    tiles = [(left, right) for k, right in enumerate(panels) for left in panels[k::-1]]
    saved = None if options.checkpoint is None else Checkpoint(options.checkpoint, samples, cut)
    missing = []
    for tile in tiles:
        if saved and (found := saved.load(tile)):
            yield found
        else:
            missing.append(tile)

    rotation = best_rotation(samples, cut, kernel, budget) if missing else None
    ready = partial(prepare, request=kernel, n=samples.n, rotation=rotation)
    if options.client is None:
        depth = samples.n_samples if rotation is None else rotation.depth
        finishing = _locally(samples, missing, cut, ready, budget.kept_panels(depth))
    else:
        finishing = on_cluster(options.client, samples, missing, cut, ready)
    with closing(finishing), _progress_bar(tiles, missing, options.progress) as bar:
        for tile, found in finishing:
            if saved:
                saved.save(tile, found)
            bar.update(_pairs_in(tile))
            yield found


def _locally(
    samples: Samples, tiles: list[Tile], cut: Cut, ready: Prepare, kept_panels: int
) -> Generator[tuple[Tile, Found], None, None]:
    kept: dict[Span, Panel] = {}
    latest: dict[Span, Panel] = {}

    def panels(tile: Tile) -> Iterator[Panel]:
        for stale in set(latest) - set(tile):
            del latest[stale]
        for span in tile:
            if span not in kept and span not in latest:
                home = kept if len(kept) < kept_panels else latest
                home[span] = ready(span[0], samples.part(*span))
            yield kept.get(span) or latest[span]

    for tile in tiles:
        left, right = panels(tile)
        yield tile, screen_tile(left, right, cut.within(slice(*tile[0]), slice(*tile[1])))
        del left, right


def _pairs_in(tile: Tile) -> int:
    height, width = (stop - start for start, stop in tile)
    return height * (height - 1) // 2 if tile[0] == tile[1] else height * width


def _progress_bar(tiles: list[Tile], missing: list[Tile], progress: bool | None) -> tqdm:
    total = sum(map(_pairs_in, tiles))
    return progress_bar(
        progress,
        "Screening",
        total=total,
        initial=total - sum(map(_pairs_in, missing)),
        unit=" pairs",
        unit_scale=True,
        smoothing=0.05,
    )
