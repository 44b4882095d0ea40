"""One Processing algorithm to a file."""
