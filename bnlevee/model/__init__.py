"""What the user wrote: the schema, formulas, and loading with line numbers."""
