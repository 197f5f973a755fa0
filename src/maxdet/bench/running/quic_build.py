"""Building skggm's QUIC against a current OpenBLAS, and loading it.

It is GPL, so it is installed beside maxdet and never shipped with it. Linked as skggm would, with
the reference LAPACK, it would be crippled and every speed-up inflated.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from importlib import util
from pathlib import Path
from types import ModuleType

from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite

SKGGM = "skggm==0.2.8"
FOLDER_VARIABLE = "MAXDET_QUIC"


def build_quic(suite: Suite) -> None:
    """A failure becomes `unavailable` rows for QUIC, and the build is tried again next time."""
    import scipy_openblas32

    library = next(Path(scipy_openblas32.get_lib_dir()).glob("libscipy_openblas*"))
    shutil.rmtree(suite.quic, ignore_errors=True)
    with tempfile.TemporaryDirectory() as links:
        (Path(links) / f"liblapack{library.suffix}").symlink_to(library)
        flags = "-O2 -Ddpotrf_=scipy_dpotrf_ -Ddpotri_=scipy_dpotri_"
        linking = shlex.join([f"-L{links}", f"-Wl,-rpath,{library.parent}"])
        options = ["--no-deps", "--no-build-isolation", "--no-cache-dir", "--retries", "1"]
        built = subprocess.run(
            [sys.executable, "-m", "pip", "install", *options, "--target", suite.quic, SKGGM],
            env=os.environ | {"CFLAGS": flags, "CXXFLAGS": flags, "LDFLAGS": linking},
        )
    status = "unavailable" if built.returncode else "ok"
    write_json(suite.quic / "built.json", {"status": status, "package": SKGGM})


@cache
def load_quic() -> ModuleType:
    """The compiled module alone: the package around it fails on a current scikit-learn."""
    import scipy_openblas32  # noqa: F401  (loads the library, even if the environment has moved)

    folder = Path(os.environ.get(FOLDER_VARIABLE, "")) / "inverse_covariance" / "pyquic"
    binary = next(folder.glob("pyquic*.so"), None)
    if (
        not binary
        or not (spec := util.spec_from_file_location("pyquic", binary))
        or not spec.loader
    ):
        raise ImportError("QUIC has not been built; see logs/quic.log")
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
