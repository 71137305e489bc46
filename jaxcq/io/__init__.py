"""Scene files and result files."""
