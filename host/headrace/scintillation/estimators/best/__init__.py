"""The `best` estimator: one drifting pattern fitted to all six correlations."""
