"""Samplers: each turns a random generator into a `Tally` of sums."""
