"""Scintillation with a board: the order of the levels, their frames, and their solution."""
