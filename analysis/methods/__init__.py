"""The analyses, as functions of arrays and tables. Nothing here draws or writes."""
