"""LNAPL composition."""

from nszd_gis.base.catalogue import Kind

ONE_CONSTITUENT = Kind(
    code="one-constituent",
    level="warning",
    when="The key `constituent` chooses one compound, whose loss is mapped instead of the bulk LNAPL's.",
    sentence="this total is of {constituent} alone, not of the whole LNAPL.",
    guidance="Name the compound wherever you quote the total. For the whole LNAPL, remove the key `constituent`.",
)
RISING = Kind(
    code="composition-rising",
    level="warning",
    when="Against the marker, the LNAPL or the mapped constituent clearly gains with time.",
    sentence="at {ids} the {constituent} gains against the marker, as after a fresh release or where the marker is "
    "itself lost. No loss can be worked out, so the rate is taken as 0 and reads low.",
    advice="Exclude the samples from before a fresh release, or choose another marker.",
)
MARKER_DROPS = Kind(
    code="marker-drops",
    level="warning",
    when="A well's marker falls far below an earlier value, in a record that still gives a rate.",
    sentence="at {ids} the marker drops sharply within the record, as after a fresh release or a faulty analysis. "
    "Fresh LNAPL makes the rate read low; a faulty analysis can move it either way.",
    advice="Check the analyses. Exclude a faulty one, or those from before a fresh release.",
)
VOLUMES_DISAGREE = Kind(
    code="specific-volumes-disagree",
    level="warning",
    when="A well's specific volumes differ by more than the loss that its marker shows.",
    sentence="the specific volumes at {ids} do not follow the loss that the marker shows. The earliest is used; "
    "if a later one is right, the rate reads {way}.",
    advice="Keep only the specific volume that you trust most, on a row of the date when it was measured.",
)
VOLUME_REPEATED = Kind(
    code="specific-volume-repeated",
    level="note",
    when="One specific volume stands on several dates of a well.",
    sentence="one specific volume stands on several dates at {ids}, and is taken to belong to the earliest. "
    "If it was measured later, the rate reads low.",
    advice="Give it only on the date when it was measured.",
)
