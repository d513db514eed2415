"""Drawings and tables. Nothing here computes."""
