"""The levee given the values that were seen, as a map from free standard normals to weighted draws."""
