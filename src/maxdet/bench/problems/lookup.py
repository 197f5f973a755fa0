"""Print a SuiteSparse matrix's URL: ``python -m maxdet.bench.problems.lookup SITE GROUP NAME``.

A process of its own, because importing ssgetpy writes to the home folder and downloads the
collection's index with no time-out.
"""

import sys
from importlib import import_module, util


def look_up(site: str, group: str, name: str) -> str | None:
    # The site has to be set after ssgetpy's settings load, and before the package itself runs.
    spec = util.find_spec("ssgetpy")
    assert spec and spec.loader
    ssgetpy = sys.modules["ssgetpy"] = util.module_from_spec(spec)
    vars(import_module("ssgetpy.config")).update(
        SS_ROOT_URL=site, SS_INDEX_URL=f"{site}/files/ssstats.csv"
    )
    spec.loader.exec_module(ssgetpy)
    found = ssgetpy.search(group=group, name=name, limit=10_000)  # names match by substring
    return next((m.url("MM") for m in found if (m.group, m.name) == (group, name)), None)


if __name__ == "__main__":
    print(look_up(*sys.argv[1:]) or "")
