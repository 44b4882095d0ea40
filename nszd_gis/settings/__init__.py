"""What the user states: the site file as pydantic models, and the LNAPL."""
