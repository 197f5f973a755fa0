"""Running the workflow for a person: a progress bar, then the results or the cause of failure."""
