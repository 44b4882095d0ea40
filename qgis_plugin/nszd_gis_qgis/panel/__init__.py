"""The dock panel, which covers the whole job."""
