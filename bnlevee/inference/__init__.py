"""Sampling and evidence."""
