"""One level: from its blocks of correlations to its velocity."""
