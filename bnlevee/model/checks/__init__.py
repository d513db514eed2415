"""What is wrong with a model, and what is valid but probably not what was meant."""
