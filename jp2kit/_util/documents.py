"""Opens a JSON file of one of our formats, which names its format and version."""

import json
from typing import Any

from jp2kit.errors import FormatError, UnsupportedError


def load_document(data: bytes, name: str, version: int, what: str) -> dict[str, Any]:
    """Return the file's object. `what` says in words what it should be, for the errors."""
    try:
        # Given bytes, json finds UTF-16, UTF-32 and byte-order marks by itself.
        saved = json.loads(data, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        raise FormatError(f"not {what}, or not saved as UTF-8 (see byte {error.start})") from None
    except (ValueError, RecursionError) as error:
        if data.lstrip().startswith(b"<"):
            raise FormatError(f"this is a page, not {what}: pass the file that it saves") from None
        raise FormatError(f"not {what}, or damaged JSON: {error}") from None
    if not isinstance(saved, dict) or saved.get("format") != name:
        raise FormatError(f'not {what}: its "format" is not "{name}"')
    if (found := field_of(saved, "version", int, "a whole number")) != version:
        raise UnsupportedError(
            f"the file is in version {found} of the format, and this jp2kit reads {version}"
        )
    return saved


def field_of(record: dict[str, Any], key: str, kind: type, expected: str) -> Any:
    if key not in record:
        raise FormatError(f'"{key}" is missing')
    # `isinstance` would take true and false for whole numbers.
    if type(record[key]) is not kind:
        raise FormatError(f'"{key}" must be {expected}, not {json.dumps(record[key]):.40}')
    return record[key]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record and record[key] != value:
            raise ValueError(f'"{key:.40}" is given twice')
        record[key] = value
    return record
