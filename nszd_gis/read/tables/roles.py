"""The words for a reading's role."""

from nszd_gis.read.schema import Role

# What people type in a column of roles. A duplicate's role is settled by its position, like an empty cell's.
_ROLE_WORDS = {
    Role.UNSTATED: "|-|na|n/a|duplicate|dup|fd|field duplicate|n|normal",
    Role.SITE: "site|source|source zone|lnapl|impacted|on site|onsite|on-site|footprint|plume|sample",
    Role.BACKGROUND: "background|bg|bkg|bkgd|bkgrd|control|reference|unimpacted",
    Role.BLANK: "blank|field blank|trip blank|travel blank|fb|tb",
}
ROLES = {word: role.value for role, words in _ROLE_WORDS.items() for word in words.split("|")}
