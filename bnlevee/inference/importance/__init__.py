"""The default estimator: importance sampling from a mixture whose components are all listed beforehand.

A component is a scenario, an explanation of the evidence within it, and an aim: none, or one design point. Each draw
is weighted by the whole mixture, so it does not matter which component produced it.
"""
