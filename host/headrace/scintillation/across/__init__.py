"""What varies across a bay: crossed paths, and the bias along a parallel path."""
