"""The installed command's entry point. Its launcher names this module, so it stays where it is."""

from nszd_gis.commands.cli import main

__all__ = ["main"]
