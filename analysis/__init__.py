"""A finished recording in; tables, figures, reports and exports out."""
