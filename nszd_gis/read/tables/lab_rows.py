"""The rows of a laboratory's table that are not results of the site's own samples."""

from nszd_gis.read.tables.lab_sheet import LabSheet

_SAMPLE_TYPE = "sample type code,sample type,samp type,qc type,qa code,qaqc type"
# Codes of EQuIS and ESdat, and the words for them, as `header_key` spells them.
_LAB_CONTROL = (
    r"ms|msd|sd|lb|mb|lcs|lcsd|bs|bsd|bd|lr|labd|ncp|crm|srm|rm|kd|ccv|icv|ccb|icb|.*spike.*|"
    r"(lab|laboratory|method)(blank|dup|duplicate|replicate|control.*)"
)
_TRIP_BLANK = r"tb|fb|tripb|fieldb|(trip|travel|field)?blank"
_OTHER_BLANK = r"eb|rb|ab|rinsate.*|(equipment|rinse|ambient)blank"
_FIELD_DUPLICATE = r"fd|fr|fs|fieldd|interlabd"
_NOT_A_TARGET = r"sur|surr|surrogate|is|internalstandard|sc|spk|spike"
_MEDIA = {
    "gas": r"gs|sg|sv|aa|ai|ao|ae|air|gas|soilgas|(soil)?vapou?r",
    "water": r"w|wg|gw|ws|sw|wq|ww|water|(ground|surface)water|aqueous",
    "soil": r"s|so|se|soil|solid|sediment",
    "product": r"lf|lo|[ld]?napl|oil|(free)?product",
}


def _pass_over_other_media(table: LabSheet, medium: str) -> None:
    position = table.first_of("matrix code,sample matrix code,matrix type,matrix,sample matrix,medium")
    if position is None:
        return
    others = [name for name in _MEDIA if name != medium]
    # The LNAPL may have been analysed as it lies in the soil, or be logged as a solid.
    if medium == "product" and not table.keys(position).str.fullmatch(_MEDIA["product"]).any():
        others.remove("soil")
    for other in others:
        table.pass_over(table.keys(position).str.fullmatch(_MEDIA[other]), f"samples of {other}")
    # In a gas, and only there, a microgram in a litre is plainly no dissolved concentration.
    unit = table.first_of("unit")
    if medium == "gas" and unit is not None:
        is_gas = table.keys(position).str.fullmatch(_MEDIA["gas"])
        per_litre = table.keys(unit).isin(["ugl", "μgl"])
        table.put(unit, table.texts(unit).mask(is_gas & per_litre, "mg/m3"))
    table.take_out([position], "the medium")


def _pass_over_control_samples(table: LabSheet, keeps_blanks: bool) -> None:
    position = table.first_of(_SAMPLE_TYPE)
    if position is None:
        return
    table.pass_over(table.keys(position).str.fullmatch(_LAB_CONTROL), "the laboratory's control samples")
    blanks = _OTHER_BLANK if keeps_blanks else f"{_OTHER_BLANK}|{_TRIP_BLANK}"
    table.pass_over(table.keys(position).str.fullmatch(blanks), "blanks")
    role = table.position_of("role")
    is_blank = table.keys(position).str.fullmatch(_TRIP_BLANK)
    if role == position or (role is None and keeps_blanks):
        is_duplicate = table.keys(position).str.fullmatch(_FIELD_DUPLICATE)
        table.put(position, table.texts(position).mask(is_blank, "blank").mask(is_duplicate, "duplicate"))
        table.rename(position, "role")
        return
    if role is not None:
        table.put(role, table.texts(role).mask(is_blank, "blank"))
    table.take_out([position], "the kind of sample")


def keep_site_results(table: LabSheet, analyte: int, medium: str | None) -> None:
    """Pass over control samples, surrogates, superseded results and other media, each with a note.

    ``medium`` is "gas", "water" or "product". It is None for traps, which keep their trip blanks.
    """
    _pass_over_control_samples(table, keeps_blanks=medium is None)

    result_type = table.first_of("result type code,result type,analyte type")
    is_surrogate = table.keys(result_type).str.fullmatch(_NOT_A_TARGET)
    is_surrogate |= table.texts(analyte).str.contains(r"(?i)\bsurr(?:ogate)?\b")
    is_surrogate |= table.keys(table.first_of("unit")).str.fullmatch(r"(percent)?rec(overy)?")
    table.pass_over(is_surrogate, "surrogates and spikes")

    reportable = table.first_of("reportable result,reportable")
    table.pass_over(table.keys(reportable).isin(["n", "no", "false", "0"]), "results marked as not reportable")
    table.take_out([result_type, reportable], "which results count")
    # GWSDAT leaves out a result that is flagged so.
    table.pass_over(table.keys(table.first_of("flags")) == "omit", "results flagged Omit")
    if medium:
        _pass_over_other_media(table, medium)
