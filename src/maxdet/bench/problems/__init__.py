"""What the methods are given: graphs, true precisions, samples and data sets."""
