"""`exclude` in [[data]]: the locations that the user leaves out, each with its reason."""

from collections.abc import Mapping
from typing import Any

from pydantic import field_validator, model_validator

from nszd_gis.base.errors import InputError
from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import Names, Section


class ExclusionSection(Section):
    """Why one location is left out, and of which events. Bare text is the reason, and holds for them all."""

    reason: str = key("Reason", "Why the readings are left out. It is printed in the report.", basic=True)
    events: Names = key("Events", "The events to leave it out of. The default is all.", [], basic=True, names="events")

    @model_validator(mode="before")
    @classmethod
    def _bare_reason(cls, value: Any) -> Any:
        if not isinstance(value, str | Mapping | Section):
            raise InputError('give the reason as text, such as "collar cracked".')
        return {"reason": value} if isinstance(value, str) else value

    @field_validator("reason")
    @classmethod
    def _is_given(cls, reason: str) -> str:
        if not reason.strip():
            raise InputError("an exclusion needs a reason, for the report. Give one.")
        return reason.strip()
