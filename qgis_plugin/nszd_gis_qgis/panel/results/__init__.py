"""The panel's page of results."""

from .page import ResultsPage

__all__ = ["ResultsPage"]
