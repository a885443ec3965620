"""A table of any layout to new cases by location and date."""
