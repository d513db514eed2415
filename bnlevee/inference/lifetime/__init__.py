"""Failure in each of many years, on the draws of the importance sampler.

With p(t) the chance of failing in year t given all that lasts, a draw adds p(t) to the yearly probability, and
p(t) (1 - p(t - 1)) (1 - p(t - 2)) ... to that of a first failure in t.

Where only the integrated load varies in time, p(t) follows from the critical load, and the product is exact. Where more
varies, a draw has the values that it was aimed at in year t, and fresh ones in each earlier year.
"""
