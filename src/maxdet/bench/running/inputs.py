"""Loading a run's problem from the suite's folder."""

from typing import Literal

import numpy as np

from maxdet.bench.storage import load_matrix
from maxdet.bench.suite import Suite
from maxdet.bench.task import Task


def load_task(suite: Suite, name: str, tol: float, mmap_mode: Literal["r"] | None = None) -> Task:
    run, instance = suite.plan["runs"][name], suite.instance_of(name)
    problem, own = run["problem"], run["instance"]
    if instance["study"] == "banded":
        return Task(problem, tol, matrix=load_matrix(suite.work("instance", own, ".npz")))
    if instance["study"] == "data":
        samples = np.load(suite.work("instance", own, ".npy"))
        return Task(problem, tol, samples, alpha=float(run["alpha"]), standardize=True)
    graph = suite.work("graph", instance["graph"], ".npz")
    return Task(
        problem,
        tol,
        np.load(suite.samples(own), mmap_mode=mmap_mode),
        alpha=suite.note("alpha", f"{own}.{problem}")["alpha"],
        prior=load_matrix(graph) if problem == "RGL" else None,
        assume_centered=not instance["distort"],
    )
