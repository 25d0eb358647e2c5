"""Parses XML from a stranger. Without a DTD, no entity can expand or fetch."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from backhaul.errors import TooLargeError
from backhaul.readers.refusals import fault

_MAX_ELEMENTS = 10**6


def local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition(":")[2]


def safe_parser(encoding: str | None = None) -> expat.XMLParserType:
    def refuse_doctype(*_: object) -> None:
        raise fault("file", "the XML has a DOCTYPE, which its format does not use; remove it")

    parser = expat.ParserCreate(encoding)
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse_doctype, True
    return parser


def parse_xml(data: bytes, encoding: str | None = None) -> Element:
    """Names lose their namespaces, and each element gains the attribute `line`."""
    if data.count(b"<") - data.count(b"</") > _MAX_ELEMENTS:
        raise TooLargeError(f"the XML has more than {_MAX_ELEMENTS:,} elements; keep only the sites")
    parser, builder = safe_parser(encoding), TreeBuilder()

    def start(tag: str, attributes: dict[str, str]) -> None:
        plain = {local(name): value for name, value in attributes.items()}
        builder.start(local(tag), plain | {"line": str(parser.CurrentLineNumber)})

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda tag: builder.end(local(tag))
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise fault("file", f"the XML cannot be read: {str(error)[:200]}") from None
    return builder.close()
