"""The paper's method: max-det completion by a dual Newton-CG."""

# Pickles and programs of version 1 look for these here.
from maxdet.solvers.mdmc.completion import Completion, complete

__all__ = ["Completion", "complete"]
