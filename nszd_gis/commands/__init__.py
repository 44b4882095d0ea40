"""The command line: run, check, init, plan, portfolio and the examples."""
