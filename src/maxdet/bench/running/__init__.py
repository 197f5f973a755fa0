"""One method on one problem, in a process of its own, and its score."""
