"""Forms drawn from the engine's schema. They know kinds of field, and no method."""

from .page import SettingsPage

__all__ = ["SettingsPage"]
