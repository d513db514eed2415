"""Drawing batches until the figures are accurate: the choice of method, accuracy, refinement, workers, consistency."""
