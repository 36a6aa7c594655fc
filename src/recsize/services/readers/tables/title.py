"""What the lines above a table's header say of it: what is measured, in what unit and zone."""

import re
from itertools import pairwise, zip_longest

from recsize.services.readers import headers
from recsize.services.readers.numbers import is_number, plain_number
from recsize.services.readers.units import Unit, bare_unit, unit_in
from recsize.services.readers.zones import DAY, offset_named, zone_in

Title = list[list[str]]  # the first cells of each line


def measure_in(title: Title) -> str:
    """What a title says is measured, as in "Direction: export", and not in "Export: 12 kWh"."""
    said = [
        text
        for row in title
        for cell, after in pairwise([*filter(None, row), ""])
        if headers.names_no_one(text := re.sub(r"^[^:\d]*:", "", cell)) and not is_number(after)
    ]
    return " ".join(text for text in dict.fromkeys(said) if not bare_unit(text))


def unit_in_title(title: Title) -> Unit | None:
    """The one unit that the title mentions, other than in an amount such as "Power: 3 kW"."""
    units = set()
    for row in title:
        texts = [text for text in row if text]
        for before, text, after in zip(["", *texts], texts, [*texts[1:], ""], strict=False):
            amount = re.search(r"(?i)\d ?[km]?w", text) or is_number(before) or is_number(after)
            if not amount and not headers.mentions(f"{before} {text}", headers.PEAK):
                units.add(unit_in(text))
    found = units - {None}
    return found.pop() if len(found) == 1 else None


def zone_in_title(title: Title) -> str:
    """The words that give the zone. A value may stand in its label's cell, beside it or below."""
    offsets, zones, remarks = [], [], []
    for row, below in pairwise([*title, []]):
        for cell, after, under in zip_longest(row, row[1:], below, fillvalue=""):
            values = [re.sub(r"^[^:=\d]*[:=]", "", cell).strip(), after, under]
            if headers.mentions(cell, headers.OFFSET):
                offsets += [_as_offset(value, cell) for value in values]
            elif headers.mentions(cell, headers.ZONE):
                zones += [cell, *(f"UTC{each}" if offset_named(each) else each for each in values)]
            elif not re.search(r"(?<![-+\d])\d\d?:\d\d", cell):  # as when the file was made
                remarks.append(cell)
    return next(filter(zone_in, [*offsets, *zones, " ".join(remarks)]), "")


def _as_offset(value: str, label: str) -> str:
    """A bare number is in the unit that its label names, or in hours."""
    number = plain_number(value)
    if not abs(number) <= DAY:
        written = re.search(r"[+-]\d\d?(:?\d\d)?$", value)
        return f"UTC{written[0]}" if written else ""
    unit = headers.found_in(label, headers.words("seconds minutes"))
    minutes = round(number * {"seconds": 1 / 60, "minutes": 1}.get("".join(unit), 60))
    return "UTC{}{:02}:{:02}".format("-" if minutes < 0 else "+", *divmod(abs(minutes), 60))
