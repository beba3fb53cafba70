"""People's files, whatever wrote them: text, YAML, sheets, and the tables inside."""
