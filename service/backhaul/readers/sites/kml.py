"""Sites from the placemarks of a KML file."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from backhaul.errors import TooLargeError
from backhaul.readers.refusals import fault, listing
from backhaul.readers.sites.records import Record, record_of

_MAX_ELEMENTS = 10**6


def read_kml(data: bytes, warnings: list[str]) -> list[Record]:
    root, records, others = _parse(data), [], []
    for placemark in root.iter("Placemark"):
        place, points = f"line {placemark.get('line')}", list(placemark.iter("Point"))
        if placemark.find(".//Placemark") is not None:
            raise fault("file", f"the placemark on {place} holds another")
        if len(points) != 1:
            others.append(place)
            continue
        properties = {each.get("name", ""): each.findtext("value") for each in placemark.iter("Data")}
        properties |= {each.get("name", ""): each.text for each in placemark.iter("SimpleData")}
        properties |= {"name": name} if (name := placemark.findtext("name")) else {}
        given = {name: value for name, value in properties.items() if value and value.strip()}
        records.append(record_of(place, given, [*points[0].findtext("coordinates", "").split(",")], warnings))
    if others:
        warnings.append(f"only single points are sites, so placemarks were passed over on {listing(others, 200)}")
    if root.find(".//NetworkLink") is not None:
        warnings.append("the file links to others, which were not read")
    return records


def _parse(data: bytes) -> Element:
    """Tags lose their namespaces, and elements gain their lines. Without a DTD, no entity can expand or fetch."""
    if data.count(b"<") - data.count(b"</") > _MAX_ELEMENTS:
        raise TooLargeError(f"the KML file has more than {_MAX_ELEMENTS:,} elements; keep only the sites")
    parser, builder = expat.ParserCreate(), TreeBuilder()

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(tag.rpartition(":")[2], attributes | {"line": str(parser.CurrentLineNumber)})

    def refuse_doctype(*_: object) -> None:
        raise fault("file", "the XML has a DOCTYPE, which KML does not use; remove it")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_doctype
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise fault("file", f"the KML file cannot be read: {str(error)[:200]}") from None
    return builder.close()
