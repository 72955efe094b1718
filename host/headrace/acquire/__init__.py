"""Live runs on a board, and their replay from a recording."""
