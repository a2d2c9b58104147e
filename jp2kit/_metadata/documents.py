"""Decodes and parses XML that nobody vouches for."""

import codecs
import re
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError, fromstring

from jp2kit.errors import FormatError

MOST_XML_BYTES = 4 << 20
_NOT_CHARACTER_SETS = ("punycode", "idna", "unicode-escape", "raw-unicode-escape")
_DECLARED_ENCODING = re.compile(r"""\A(<\?xml[^>]{0,100}?encoding\s*=\s*["'])([\w.-]+)""")


def parse_xml(document: bytes) -> Element:
    if len(document) > MOST_XML_BYTES:
        raise FormatError(f"it is longer than {MOST_XML_BYTES:,} bytes")
    text = xml_text(document).lstrip()
    # Entities and outside documents can be declared only there, so none is ever expanded.
    if "<!DOCTYPE" in text:
        raise FormatError("it has a document type declaration")
    try:
        return fromstring(text)
    except ParseError as error:
        raise FormatError(f"it is not XML: {error}") from None


def xml_text(document: bytes) -> str:
    """Decode a document. It will be written as UTF-8, so its declaration is made to say that."""
    declared = _DECLARED_ENCODING.match(document[:200].decode("latin-1"))
    encodings = ["utf-8-sig", declared[2] if declared else "latin-1"]
    for encoding in ["utf-16"] if document[:2] in (b"\xff\xfe", b"\xfe\xff") else encodings:
        with suppress(LookupError, ValueError):
            if codecs.lookup(encoding).name not in _NOT_CHARACTER_SETS:
                text = document.decode(encoding).encode().decode()  # which refuses lone surrogates
                break
    else:
        text, encoding = document.decode("latin-1"), "latin-1"
    text = text.rstrip("\0")
    return text if encoding == "utf-8-sig" else _DECLARED_ENCODING.sub(r"\1UTF-8", text)
