"""The compiler: from a model to its sections, its normals, its evidence and its graph."""
