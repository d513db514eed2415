"""Drawings of the network. They are laid out here, as sheets of shapes, lines and text, and then written out."""
