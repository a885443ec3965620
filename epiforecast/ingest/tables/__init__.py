"""A path, URL or data frame to tables of text, whatever the format."""
