"""Answers as text, drawings, plots and the report. Nothing here computes."""
