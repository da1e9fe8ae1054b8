"""XML, without entities or anything fetched from outside."""

from __future__ import annotations

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ...errors import InputError
from .source import Source


def parse_xml(text: str | bytes, file: str) -> Element:
    """The document's root, with namespaces taken off the tags."""
    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise entities_refused(file) from error
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"the XML is damaged or cut short ({error})", "Download it again.", file=file) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def archived_xml(source: Source, name: str) -> Element:
    """The root of a document in a zip archive; an empty element if there is no such document."""
    text = source.read_part(name)
    return parse_xml(text, source.label) if text else Element("absent")


def entities_refused(file: str) -> InputError:
    """The error for XML that declares entities, which can expand without bound."""
    return InputError(
        "the XML declares entities, which are not allowed", "Use the file as it was published.", file=file
    )
