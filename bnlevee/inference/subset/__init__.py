"""The last resort: populations that are moved to the evidence, and from there down to each way of failing."""
