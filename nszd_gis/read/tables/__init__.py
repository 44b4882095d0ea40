"""Text files and spreadsheets as tables: their headers, numbers and dates."""
