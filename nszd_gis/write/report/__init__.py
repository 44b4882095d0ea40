"""The report: one document, which is rendered as HTML and as Word."""
