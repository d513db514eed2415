"""What a model is read from: YAML text, the files that it includes, and its tables."""
