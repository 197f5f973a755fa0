"""The stage that fixes alpha for every method: by default, it keeps as many pairs as are true."""

import numpy as np

import maxdet
from maxdet.bench.storage import load_matrix, write_json
from maxdet.bench.suite import Suite


def choose_alpha(suite: Suite, name: str, problem: str) -> None:
    instance, facts = suite.plan["instances"][name], suite.note("instance", name)
    if "status" not in facts and "alpha" in instance:
        facts = {"alpha": instance["alpha"]}
    elif "status" not in facts:
        graph = load_matrix(suite.work("graph", instance["graph"], ".npz"))
        thresholded = maxdet.threshold(
            np.load(suite.samples(name), mmap_mode="r"),
            n_edges=facts["true_edges"],
            prior=graph if problem == "RGL" else None,
            assume_centered=not instance["distort"],
        )
        facts = {"alpha": thresholded.alpha}
    write_json(suite.work("alpha", f"{name}.{problem}"), facts)
