"""Reads images, audio and files. A link stays a link, and inline data is reduced to its type and size."""

import re
from typing import Any

from spanferry.translation.dialects.values import as_name

_DATA_URL = re.compile(r"data:([\w.+/-]{0,100})[^,]{0,100},")
_BINARY_DESCRIPTION = re.compile(r"\[binary, (\d{1,15}) bytes\]")  # what `json_safe` leaves of bytes
_LINK = re.compile(r"[a-z][a-z0-9+.-]{0,20}://", re.I)

# The keys under which providers nest a media object, and the keys of its type and its data.
_WRAPPERS = ("image_url", "image", "input_audio", "audio", "video", "document", "file", "media", "source")
_GEMINI_WRAPPERS = ("inline_data", "inlineData", "file_data", "fileData", "s3Location")
_TYPE_KEYS = ("mime_type", "mimeType", "media_type", "mediaType", "image_mimetype", "contentType", "format")
_DATA_KEYS = ("url", "uri", "file_uri", "fileUri", "file_url", "data", "bytes", "base64", "content", "result")
_WRAPPER_KEYS = _WRAPPERS + _GEMINI_WRAPPERS

MEDIA_KEYS = frozenset(_WRAPPER_KEYS) - {"source"}
MEDIA_TYPES = frozenset(
    {"image", "image_url", "image-url", "input_image", "image-data", "image_generation_call", "media"}
    | {"audio", "input_audio", "output_audio", "audio-url", "video", "video_url", "video-url"}
    | {"file", "input_file", "file-data", "document", "document-url", "blob", "uri", "binary", "data"}
)


def read_media(part: dict[str, Any], kind: str) -> str | dict[str, Any]:
    """Return OpenAI's part for a linked image, and a short description of any other media."""
    media_type, data = _type_and_data(part, 3)
    kind = as_name(part.get("modality")) or kind.removeprefix("input_").removesuffix("url").rstrip("_-")
    if media_type:
        kind = media_type if "/" in media_type else f"{kind}/{media_type}"
    if not data:
        return f"[{kind}]"
    if _LINK.match(data):
        is_image = kind.startswith("image")
        return {"type": "image_url", "image_url": {"url": data}} if is_image else f"[{kind}, {data}]"
    return describe_inline_data(data, kind)


def describe_inline_data(data: str, kind: str = "data") -> str:
    """Return a description such as `[image/png, 300 bytes]`."""
    if binary := _BINARY_DESCRIPTION.fullmatch(data):
        return f"[{kind}, {binary[1]} bytes]"
    start = 0
    if header := _DATA_URL.match(data):
        kind, start = header[1] or kind, header.end()
    return f"[{kind}, {(len(data) - start) * 3 // 4 - data[-2:].count('=')} bytes]"


def is_data_url(text: str) -> bool:
    return text.startswith("data:") and ";base64," in text[:200]


def _type_and_data(part: dict[str, Any], depth: int) -> tuple[str | None, str | None]:
    media_type = next(filter(None, (as_name(part.get(key)) for key in _TYPE_KEYS)), None)
    for key in _WRAPPER_KEYS + _DATA_KEYS:
        value = part.get(key)
        if value and isinstance(value, str):
            return media_type, value
        if isinstance(value, dict) and depth:
            inner_type, data = _type_and_data(value, depth - 1)
            return inner_type or media_type, data
    return media_type, None
