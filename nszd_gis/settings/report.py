"""[report]: the title block, and the firm's logo and Word template."""

import datetime as dt
import os
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from nszd_gis.base.errors import InputError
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

    project: str = Field("", description="The project's name or number.")
    client: str = Field("", description="Whom the report is for.")
    author: str = Field("", description="Who prepared the report. A line to sign on stands beside the name.")
    reviewer: str = Field("", description="Who reviewed the report. A line to sign on stands beside the name.")
    date: Annotated[str, BeforeValidator(_date_as_text)] = Field("", description="The report's date, shown as typed.")
    logo: FileName = Field(None, description="A PNG or JPEG file, shown above the title.")
    template: FileName = Field(
        None, description="A .docx or .dotx file, whose styles, headers, footers and page set-up report.docx takes."
    )
    paper: Annotated[Literal["letter", "a4"], ANY_CASE] | None = Field(
        None, description="By default the template's paper, or else Letter for US units and A4 for metric."
    )
