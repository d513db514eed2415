"""A model with every `set` applied: the cross section of each segment, and the values of its nodes."""
