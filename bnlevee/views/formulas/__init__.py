"""Formulas as they would stand in a book: their notation, and that as MathML."""
