"""Records and summaries as tables, JSON, CSV and HTML."""
