"""The estimators, which turn three parallel paths' correlations into a velocity."""
