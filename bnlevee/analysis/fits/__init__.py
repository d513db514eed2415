"""The fits that users ask for: from a table to an answer with a piece of a model."""
