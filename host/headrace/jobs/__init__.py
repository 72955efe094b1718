"""One job for each command that works from files, from those files to a result."""
