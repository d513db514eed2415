"""Answers as tables of text, and the wording of models and probabilities."""
