"""LNAPL composition."""

from nszd_gis.base.catalogue import Kind

ONE_CONSTITUENT = Kind(
    code="one-constituent",
    level="warning",
    when="The key `constituent` chooses one compound, whose loss is mapped instead of the bulk LNAPL's.",
    sentence="this total is of {constituent} alone, not of the whole LNAPL.",
)
