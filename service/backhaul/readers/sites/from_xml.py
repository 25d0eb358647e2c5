"""Sites from the placemarks of a KML file, or the waypoints of a GPX file."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from backhaul.readers.refusals import fault, quote
from backhaul.readers.sites.headings import may_matter
from backhaul.readers.sites.properties import PropertyReader
from backhaul.readers.sites.records import Place, Reading

_OWN_TEXTS = ("name", "description", "desc", "cmt")
_DATA = ("ExtendedData", "Metadata", "extensions")


def read_xml(root: Element, wanted: Mapping[str, str], reading: Reading) -> None:
    reader = PropertyReader(wanted, reading)
    if root.tag == "gpx":
        _read_gpx(root, reader)
    elif root.tag == "kml" or next(root.iter("Placemark"), None) is not None:
        _read_kml(root, reader, reading)
    else:
        raise fault("file", f"the XML is neither KML nor GPX, but {quote(root.tag)}; save it as CSV")
    reader.check_choices()


def _read_gpx(root: Element, reader: PropertyReader) -> None:
    for element in root:
        if element.tag == "wpt":
            reader.add(place_of(element), properties_of(element), (element.get("lon", ""), element.get("lat", "")))
        elif element.tag in ("trk", "rte"):
            reader.pass_over(place_of(element), properties_of(element))


def _read_kml(root: Element, reader: PropertyReader, reading: Reading) -> None:
    for placemark in root.iter("Placemark"):
        place, points = place_of(placemark), list(placemark.iter("Point"))
        if placemark.find(".//Placemark") is not None:
            raise fault("file", f"the placemark on {place} holds another")
        if len(points) != 1:
            reader.pass_over(place, properties_of(placemark))
            continue
        lon, *others = points[0].findtext("coordinates", "").split(",")
        if len(others) not in (1, 2):
            raise fault("file", f"the point on {place} needs a longitude and a latitude, with a comma between")
        reader.add(place, properties_of(placemark), (lon, others[0]))
    for folder in (*root.iter("Document"), *root.iter("Folder")):
        reading.unread_headings |= {f"the folder's {name}": None for name in _data(folder) if may_matter(name)}
    if root.find(".//NetworkLink") is not None:
        reading.doubts.append("the file links to others, which were not read")


def place_of(element: Element) -> Place:
    return Place("line", int(element.get("line", 0)))


def properties_of(site: Element) -> dict[str, str]:
    texts = {child.tag: _text(child) for child in site if child.tag in _OWN_TEXTS}
    data = {name: value for name, value in _data(site).items() if name.lower() != "name" or not texts.get("name")}
    return data | {tag: text for tag, text in texts.items() if text}


def _data(parent: Element) -> dict[str, str]:
    """By KML's own tags, or by those of any other namespace."""
    found = {}
    for holder in (child for child in parent if child.tag in _DATA):
        for element in holder.iter():
            name, unit = element.get("name", element.tag), element.get("unit") or element.get("units") or ""
            if element.tag == "Data":
                shown = element.findtext("displayName", "")
                name = shown if may_matter(shown) and not may_matter(name) else name
                found[name] = element.findtext("value", "")
            elif not len(element) and element.tag not in ("value", "displayName"):
                value = element.text or element.get("value") or ""
                found[name] = f"{value} {unit}" if value.strip() else ""
                found |= {f"{name}.{key}": text for key, text in element.items() if may_matter(key)}
    return found


def _text(element: Element) -> str:
    """A description's table may be escaped, or be part of the XML."""
    if element.tag == "name" or not len(element):
        return "".join(element.itertext()).strip()
    rows = ("".join(f"{''.join(cell.itertext())}</td>" for cell in row) for row in element.iter("tr"))
    return "</tr>".join(rows) or "\n".join(element.itertext())
