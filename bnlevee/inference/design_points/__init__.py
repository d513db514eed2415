"""The likeliest states in which the evidence holds, and in which the levee fails given that."""
