"""Plots of answers and fits, with Matplotlib."""
