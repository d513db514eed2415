"""The review document: one HTML file that needs nothing else."""
