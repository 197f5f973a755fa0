"""One stage of the workflow: ``python -m maxdet.bench FOLDER STAGE [NAME]``."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError

# Imported when called, so that each stage loads only what it uses.
_STAGES = {
    "quic": "running.quic_build:build_quic",
    "compile": "running.compilation:compile_kernels",
    "graph": "problems.graphs:make_graph",
    "instance": "problems.instances:make_instance",
    "samples": "problems.sampling:make_samples",
    "alpha": "problems.alpha:choose_alpha",
    "run": "running.attempts:run_method",
    "score": "running.records:write_record",
    "measure": "running.measuring:make_measurement",
    "equivalence": "equivalence:study_equivalence",
    "regressions": "reporting.outputs:write_regressions",
    "tables": "reporting.outputs:write_tables",
    "plots": "reporting.outputs:write_plots",
    "report": "reporting.outputs:write_report",
    "publish": "publishing.publish:publish",
    "pages": "publishing.pages:write_pages",
    "rebuild": "reporting.outputs:rebuild",
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m maxdet.bench", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("stage", choices=_STAGES)
    parser.add_argument("name", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    module, function = _STAGES[arguments.stage].split(":")
    stage = getattr(import_module(f"maxdet.bench.{module}"), function)
    try:
        stage(Suite(arguments.folder), *arguments.name)
    except InputError as error:
        print(f"maxdet: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
