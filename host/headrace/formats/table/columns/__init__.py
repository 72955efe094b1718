"""Which header is which wanted column, and in what unit."""
