"""The reader's options, as its messages name them."""

from backhaul.messages import Message, mention
from backhaul.readers.tables.table import Unit

COLUMNS, LINK, MISSING, UNIT, VALUE = map(mention, ("columns", "link", "missing", "unit", "value"))
OFFSET = mention("offset_db", "the offset in dB")


def unit_named(unit: Unit) -> Message:
    return mention("unit", value=unit)


def set_unit_to(unit: Unit) -> Message:
    return "set " + UNIT + " to " + unit_named(unit)
