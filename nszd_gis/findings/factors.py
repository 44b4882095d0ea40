"""The factors of CL:AIRE 2024, tables 2.1 and 2.2, in our own words, with the column that each answer falls in."""

from dataclasses import dataclass
from enum import StrEnum


class Rating(StrEnum):
    """Where an answer falls. The first two are for table 2.1, and the others are the columns of table 2.2."""

    ABSENT = "constraint absent"
    PRESENT = "constraint present"
    PROBABLY = "probably feasible"
    POSSIBLY = "possibly feasible"
    INFEASIBLE = "potentially infeasible"


@dataclass(frozen=True)
class Factor:
    """``key`` is its key in [screening]. ``choices`` has the words and the rating for each value of that key."""

    key: str
    table: str
    title: str
    choices: dict[str | bool, tuple[str, Rating]]


def _constraint(key: str, title: str) -> Factor:
    return Factor(key, "2.1", title, {False: ("No", Rating.ABSENT), True: ("Yes", Rating.PRESENT)})


def _graded(key: str, title: str, *choices: tuple[str, str]) -> Factor:
    """The first choice is probably feasible, the last potentially infeasible, and one between them possibly so."""
    ratings = [Rating.PROBABLY, *[Rating.POSSIBLY] * (len(choices) - 2), Rating.INFEASIBLE]
    return Factor(key, "2.2", title, {name: (words, r) for (name, words), r in zip(choices, ratings, strict=True)})


FACTORS = [
    _constraint("continuing_release", "LNAPL is still being released"),
    _constraint("vapour_risk", "Vapour or soil gas puts a building at risk"),
    _constraint("receptor_at_risk", "LNAPL or its plume is about to reach a receptor"),
    _constraint("protection_zone", "LNAPL is in the inner or outer protection zone of a water supply"),
    _graded(
        "delineation",
        "Extent of the LNAPL",
        ("full", "Known all round"),
        ("partial", "Known in part"),
        ("poor", "Little known"),
    ),
    _graded(
        "migration",
        "Movement of the LNAPL",
        ("immobile", "Cannot move"),
        ("mobile", "Can move, but is not spreading"),
        ("migrating", "Spreading"),
    ),
    _graded(
        "heterogeneity",
        "Variability of the ground",
        ("low", "Nearly uniform"),
        ("moderate", "Layered"),
        ("complex", "Cut by preferential paths"),
    ),
    _graded("natural_gas", "Natural sources of soil gas", ("low", "Slight"), ("high", "Strong")),
    Factor(
        "unsaturated_zone",
        "2.2",
        "Unsaturated zone",
        {
            "stable": ("Neither thin nor thick, with a steady water table", Rating.PROBABLY),
            "fluctuating": ("Neither thin nor thick, but water covers the LNAPL at times", Rating.POSSIBLY),
            "thin": ("Thin", Rating.INFEASIBLE),
            "thick": ("Thick", Rating.INFEASIBLE),
        },
    ),
    _graded("active_remediation", "Remediation that disturbs soil gas", ("none", "None"), ("interfering", "Under way")),
    _graded("evidence", "Signs of NSZD", ("present", "Seen"), ("absent", "Not seen above background")),
    _graded(
        "objectives",
        "Objectives and their deadline",
        ("achievable", "Within reach of NSZD alone"),
        ("not achievable", "Out of reach of NSZD alone"),
    ),
    _graded("site_model", "Confidence in the site model", ("high", "High"), ("low", "Low")),
    _graded("regulator", "The regulator's policy", ("no objection", "Allows NSZD"), ("objection", "Opposes NSZD")),
    _graded(
        "access",
        "Long-term access for monitoring",
        ("confirmed", "Agreed"),
        ("possible", "Possible"),
        ("limited", "Little or none"),
    ),
    _graded(
        "budget",
        "Long-term funding",
        ("binding", "Set aside, and legally binding"),
        ("not binding", "Set aside, but not binding"),
        ("none", "None"),
    ),
    _graded(
        "ownership",
        "The owner's horizon",
        ("long", "Over 10 years"),
        ("medium", "3 to 10 years"),
        ("short", "Under 3 years"),
    ),
    _graded(
        "boundary",
        "LNAPL and the property line",
        ("within", "Inside it"),
        ("on", "At the line"),
        ("beyond", "On a neighbour's land"),
    ),
    _graded("sustainability", "Sustainability against other remedies", ("better", "Better"), ("worse", "Worse")),
]
