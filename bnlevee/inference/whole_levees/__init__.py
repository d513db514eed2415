"""Weighted whole levees for decisions, put together from the importance sampler's draws of single segments.

A levee keeps, for each segment and each measure, its chance of failing and what that would cost. Any plan can then be
judged on the same levees, and so can anything that an investigation would read on them.
"""
