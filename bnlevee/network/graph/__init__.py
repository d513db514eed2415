"""The Bayesian network as a graph, and d-separation on it."""
