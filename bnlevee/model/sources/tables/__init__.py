"""Segments, scenarios and observations from tables.

Like an included file, a table is written out into the model before that is validated. So the rest of the program sees
one model, the model's hash covers the tables, and a mistake in a value points at its cell.
"""
