"""The files that instruments and loggers write, with one module for each format."""
