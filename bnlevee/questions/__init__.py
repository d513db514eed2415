"""The questions that users ask: one module for each, with the name of its command."""
