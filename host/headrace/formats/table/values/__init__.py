"""From the cells of the wanted columns to numbers in SI."""
