"""[report]: the title block, and the firm's logo and Word template."""

import datetime as dt
import os
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from nszd_gis.base.errors import InputError
from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import ANY_CASE, Section


def _date_as_text(value: Any) -> Any:
    """TOML reads 2025-03-14 without quotes as a date."""
    return f"{value:%Y-%m-%d}" if isinstance(value, dt.date) else value


def _file_name(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise InputError("give a file name in quotes.")
    return value


FileName = Annotated[Any, AfterValidator(_file_name)]


class ReportSection(Section):
    """[report]: what is not given is not shown. None of it changes a total."""

    project: str = key("Project", "The project's name or number.", "", basic=True)
    client: str = key("Client", "Whom the report is for.", "", basic=True)
    author: str = key(
        "Prepared by", "Who prepared the report. A line to sign on stands beside the name.", "", basic=True
    )
    reviewer: str = key(
        "Reviewed by", "Who reviewed the report. A line to sign on stands beside the name.", "", basic=True
    )
    date: Annotated[str, BeforeValidator(_date_as_text)] = key(
        "Date", "The report's date, shown as typed.", "", basic=True
    )
    logo: FileName = key("Logo", "A PNG or JPEG file, shown above the title.", None, basic=True, widget="file")
    template: FileName = key(
        "Word template",
        "Your firm's .docx or .dotx file, whose styles, headers, footers and page set-up the Word report takes.",
        None,
        widget="file",
    )
    paper: Annotated[Literal["letter", "a4"], ANY_CASE] | None = key(
        "Paper size",
        "By default the template's paper, or else Letter for US units and A4 for metric.",
        None,
        labels={"letter": "Letter", "a4": "A4"},
    )
