"""Formulas: their parser, their one evaluator, and the functions that they can call."""
