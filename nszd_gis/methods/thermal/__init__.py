"""Loss from the heat that biodegradation releases (API 4784, section 7.1; Stockwell 2015, chapters 3 and 4)."""

from nszd_gis.methods.base import Method
from nszd_gis.methods.thermal.rates import BACKGROUNDS, point_rates, prepare
from nszd_gis.methods.thermal.settings import Settings
from nszd_gis.read.instruments import loggers

METHOD = Method(
    "Soil temperatures",
    lambda lnapl: loggers.COLUMNS,
    point_rates,
    Settings,
    default_background=lambda readings: "cover",
    parameter="conductivity",
    special=lambda entry, settings: loggers.logger_reader(entry, settings.sensors),
    prepare=prepare,
    own_backgrounds=BACKGROUNDS,
)
