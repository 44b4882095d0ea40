"""[screening]: what the user knows that bears on whether NSZD is a feasible remedy (CL:AIRE 2024, section 2.2)."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import suggestion
from nszd_gis.settings.keys import ANY_CASE, POSITIVE, Section, measured_in

# The name of the note that belongs to no one factor.
GENERAL = "general"


def _key(description: str) -> Any:
    return Field(default=None, description=description)


class ScreeningSection(Section):
    """The user's answers. Every key is optional, and none changes a total."""

    continuing_release: bool | None = _key("Whether LNAPL is still leaking into the ground.")
    vapour_risk: bool | None = _key("Whether indoor air is over its criteria, or LNAPL is within 1 m below a building.")
    receptor_at_risk: bool | None = _key("Whether moving LNAPL or its plume is about to reach a receptor.")
    protection_zone: bool | None = _key("Whether the LNAPL is in zone I or II of a groundwater source protection zone.")

    delineation: Annotated[Literal["full", "partial", "poor"], ANY_CASE] | None = _key(
        "How well the edge of the LNAPL is known."
    )
    migration: Annotated[Literal["immobile", "mobile", "migrating"], ANY_CASE] | None = _key(
        'Whether the LNAPL can move. "mobile" is for a body that can, but is not spreading.'
    )
    heterogeneity: Annotated[Literal["low", "moderate", "complex"], ANY_CASE] | None = _key(
        "Whether the ground is uniform, layered, or cut by fractures, stringers or buried services."
    )
    natural_gas: Annotated[Literal["low", "high"], ANY_CASE] | None = _key(
        "The soil gas that comes from organic soil, carbonates or deep fossil sources."
    )
    unsaturated_zone: Annotated[Literal["stable", "fluctuating", "thin", "thick"], ANY_CASE] | None = _key(
        "Under 1 m is thin and over 30 m thick. In between, whether the water table at times rises over the LNAPL."
    )
    active_remediation: Annotated[Literal["none", "interfering"], ANY_CASE] | None = _key(
        "Whether remediation nearby, such as vapour extraction, disturbs the unsaturated zone."
    )
    evidence: Annotated[Literal["present", "absent"], ANY_CASE] | None = _key(
        "Whether gas, heat or groundwater chemistry at the LNAPL stands out from the background."
    )
    objectives: Annotated[Literal["achievable", "not achievable"], ANY_CASE] | None = _key(
        "Whether NSZD alone can meet the remediation objectives in the time allowed."
    )
    site_model: Annotated[Literal["high", "low"], ANY_CASE] | None = _key(
        "The confidence in the conceptual site model."
    )
    regulator: Annotated[Literal["no objection", "objection"], ANY_CASE] | None = _key(
        "Whether the regulator objects to NSZD as a matter of policy."
    )
    access: Annotated[Literal["confirmed", "possible", "limited"], ANY_CASE] | None = _key(
        "Long-term access to the monitoring locations, on and off the site."
    )
    budget: Annotated[Literal["binding", "not binding", "none"], ANY_CASE] | None = _key(
        "Whether there is a long-term budget, and whether it is legally binding."
    )
    ownership: Annotated[Literal["long", "medium", "short"], ANY_CASE] | None = _key(
        "How long the owner means to keep the site: over 10 years, 3 to 10, or under 3."
    )
    boundary: Annotated[Literal["within", "on", "beyond"], ANY_CASE] | None = _key(
        "Where the LNAPL lies in relation to the property's boundary."
    )
    sustainability: Annotated[Literal["better", "worse"], ANY_CASE] | None = _key(
        "How the sustainability of NSZD compares with that of the other remedies."
    )

    deplete_within: Annotated[float, measured_in("yr"), POSITIVE] | None = _key(
        'The time, such as "30 yr", in which the LNAPL must fall to the share `remaining` of [in_place].'
    )
    notes: dict[str, str] = Field(default={}, description="Free text: one note, or notes by the key of their factor.")

    @field_validator("notes", mode="before")
    @classmethod
    def _notes_by_factor(cls, notes: Any) -> Any:
        if isinstance(notes, str):
            return {GENERAL: notes}
        known = [GENERAL, *(name for name in cls.model_fields if name not in ("deplete_within", "notes"))]
        for name in notes if isinstance(notes, dict) else ():
            if name not in known:
                raise InputError(f'"{name}" is not a factor. {suggestion(str(name), known)}')
        return notes
