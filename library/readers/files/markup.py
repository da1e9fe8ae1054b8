"""XML, without entities or anything fetched from outside."""

from __future__ import annotations

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ...errors import InputError


def parse_xml(text: str | bytes, file: str) -> Element:
    """The document's root, with namespaces taken off the tags."""
    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError(
            "the XML declares entities, which are not allowed", "Use the file as it was published.", file=file
        ) from error
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"the XML is damaged or cut short ({error})", "Download it again.", file=file) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
