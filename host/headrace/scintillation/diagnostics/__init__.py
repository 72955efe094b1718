"""What the correlations say of the turbulence, and the report's tables and plots."""
