"""Print a matrix's URL: ``python -m maxdet.bench.problems.lookup SITE FOLDER GROUP NAME``.

A process of its own, because importing ssgetpy writes to the home folder and downloads the
collection's index with no time-out.
"""

import os
import sys
from importlib import import_module, util
from unittest.mock import patch


def look_up(site: str, folder: str, group: str, name: str) -> str | None:
    # The site has to be set after ssgetpy's settings load, and before the package itself runs.
    spec = util.find_spec("ssgetpy")
    assert spec and spec.loader
    ssgetpy = sys.modules["ssgetpy"] = util.module_from_spec(spec)
    # Only for that moment: Python finds a user's own packages through the home folder.
    with patch.dict(os.environ, HOME=folder, APPDATA=folder):
        config = import_module("ssgetpy.config")
    vars(config).update(SS_ROOT_URL=site, SS_INDEX_URL=f"{site}/files/ssstats.csv")
    spec.loader.exec_module(ssgetpy)
    found = ssgetpy.search(group=group, name=name, limit=10_000)  # names match by substring
    return next((m.url("MM") for m in found if (m.group, m.name) == (group, name)), None)


if __name__ == "__main__":
    print(look_up(*sys.argv[1:]) or "")
