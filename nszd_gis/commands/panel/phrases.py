"""Advice that makes sense only in a text editor or a terminal, and what a form says instead."""

import re

_PHRASES = {
    "there is no [[data]] entry. Add one, or lay out a survey with nszd-gis plan.": (
        "there are no measurements yet. Add a file or a layer of readings."
    ),
    'this is required. Add [footprint] with a path, or with delineate = "hull" if there is none.': (
        "choose the layer that outlines the LNAPL. If there is none, choose how to draw it from the measurements."
    ),
    'give either a path, or delineate = "hull" or "chance" if there is no outline.': (
        "choose either the layer that outlines the LNAPL, or how to draw the outline from the measurements."
    ),
    'Give x and y (name the columns with columns = { x = "...", y = "..." }), list the ids in a table of locations, '
    "or mark the rows in a column headed exclude.": (
        "Check that each id is in the table of locations, spelt the same, and that the columns of coordinates are "
        "recognised. Rows can also be left out, with a reason in a column headed “exclude”."
    ),
    'Put it in brackets after the header, or set unit = "..." for this table': "Choose the unit of this column",
    "Put it in brackets after the header, or set": "Set",
    ', or pool their files in one entry with path = ["a.csv", "b.csv"]': ", or list both files in one source",
    "this is required. Add it.": "this is required. Fill it in.",
    "give a file name in quotes, or from Python a DataFrame or GeoDataFrame": "choose a file",
    "give a file name in quotes": "choose a file",
    "Write it in quotes with its unit": "Type it with its unit",
    "Give a rate its unit, or put the event in quotes": "Give a rate its unit, or an event its full name",
    "Add it to the site file, like": "Choose it, like",
    "Name it with columns, or": "Choose it in the table of columns, or",
    "Give days, or start and end": "Add a column of days, or columns for the start and the end",
    "mapping.cell_size of": "a cell size of",
    "zero names the class": 'zero = "..." names the class',
    "credit names the class": 'credit = "..." names the class',
    "Take that class out of credit": "Take that class out of it",
    "is under both zero and credit": "has both no credit and part credit",
    "split a long record with period": 'split a long record with period = "..."',
    "in the background key": 'with background = "..."',
    "Remove the background key": 'Clear background = "..."',
    "Remove that key": "Clear that setting",
    "remove that key": "clear that setting",
    "Add that key": "Fill that in",
    "dates the key": "dates the",
    "Add a column or a key": "Add a column, or give one value for the source",
    "this key is not known": "this setting is not known",
    "[[data]] entries": "sources",
    "[[data]] entry": "source",
    " in [[data]]": " for the source",
    "the site file says": "the settings say",
    "the site file": "the settings",
    "Upgrade nszd-gis": "Upgrade the plugin and its engine",
}
# Advice whose example, in the site file's notation, would only confuse.
_PATTERNS = {
    r"give a fixed value for the events that lack one, like background_fill = \{.*?\}": (
        'give a value with background_fill = "..."'
    ),
    r"borrow from an event in the same season, like background_by_event = \{.*?\}": (
        'borrow from an event in the same season with background_by_event = "..."'
    ),
    r"borrow another class, like background = \{.*?\}": 'borrow another class with background = "..."',
    r"Give each sensor's depth, like sensors = \{.*\}": """Give each sensor's depth with sensors = "...\"""",
    r'Add treatment = "zero" \(.*\)': "Choose one",
    r"this setting is not known\. The choices are: .*": "this setting is not known here. Remove it.",
    r" ?nszd-gis plan proposes [^.]*\.": "",
}


def rephrased(message: str) -> str:
    """The message with such advice replaced. What is left of the site file's notation is for `wording` to reword."""
    for phrase, instead in _PHRASES.items():
        message = message.replace(phrase, instead)
    for pattern, instead in _PATTERNS.items():
        message = re.sub(pattern, instead, message)
    return message
