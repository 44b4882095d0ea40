"""What `check` and `run` tell a form: problems by their fields, and how the tables were understood."""
