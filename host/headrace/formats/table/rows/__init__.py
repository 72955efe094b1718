"""Which rows are data: blocks, remarks and summaries, and how blocks are joined."""
