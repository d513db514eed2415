"""The questions that users ask, the choice of method, and the results."""
