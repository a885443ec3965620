"""All DuckDB access: the private store that runs write, and the copy that analysts read."""
