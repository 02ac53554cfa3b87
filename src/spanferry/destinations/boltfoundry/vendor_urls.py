"""Completes the URL that a call went to, from what its vendor is known to use."""

import re
from functools import lru_cache
from urllib.parse import parse_qs, quote, urlsplit

_CHAT = "/chat/completions"
_GEMINI = ("https://generativelanguage.googleapis.com", "/v1beta", "/models/{model}:generateContent")
# vendor -> public origin, base path, route
_VENDORS = {
    "anthropic": ("https://api.anthropic.com", "/v1", "/messages"),
    "cerebras": ("https://api.cerebras.ai", "/v1", _CHAT),
    "cohere": ("https://api.cohere.com", "/v2", "/chat"),
    "deepseek": ("https://api.deepseek.com", "/v1", _CHAT),
    "fireworks": ("https://api.fireworks.ai", "/inference/v1", _CHAT),
    "gemini": _GEMINI,
    "google": _GEMINI,
    "groq": ("https://api.groq.com", "/openai/v1", _CHAT),
    "mistral": ("https://api.mistral.ai", "/v1", _CHAT),
    "openai": ("https://api.openai.com", "/v1", _CHAT),
    "openrouter": ("https://openrouter.ai", "/api/v1", _CHAT),
    "perplexity": ("https://api.perplexity.ai", "", _CHAT),
    "together": ("https://api.together.xyz", "/v1", _CHAT),
    "xai": ("https://api.x.ai", "/v1", _CHAT),
}
_RESPONSES = "/responses"
_VERTEX_ORIGIN = "https://aiplatform.googleapis.com"
_VERTEX_GEMINI = (_VERTEX_ORIGIN, "/v1", "/publishers/google/models/{model}:generateContent")
_VERTEX_CLAUDE = (_VERTEX_ORIGIN, "/v1", "/publishers/anthropic/models/{model}:rawPredict")
_UNKNOWN_ORIGIN = "https://unknown.invalid"
_VERSION = re.compile(r"/(v\d+(?:(?:alpha|beta)\d*)?)(?=/|$)")


@lru_cache(maxsize=256)
def complete_url(url: str | None, vendor: str | None, api: str | None, model: str) -> tuple[str, str]:
    """Return the request's URL, without credentials or a query, and the API's version."""
    origin, base, route = _usual_address(vendor, api, model)
    path = query = ""
    try:
        parts = urlsplit(url if "://" in url else f"https://{url}") if url else None
    except ValueError:
        parts = None
    if parts and parts.hostname:
        origin = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        path, query = parts.path.rstrip("/"), parts.query
    route = route.format(model=quote(model, safe="", errors="replace"))
    if not path:
        path = base + route
    elif path == base or _VERSION.fullmatch(path[path.rfind("/") :]):
        path += route
    if api_version := parse_qs(query).get("api-version"):  # Azure's way
        return origin + path, api_version[0]
    version = _VERSION.search(path)
    return origin + path, version[1] if version else "v1"


def _usual_address(vendor: str | None, api: str | None, model: str) -> tuple[str, str, str]:
    if api == "vertex":
        return _VERTEX_CLAUDE if model.startswith("claude") else _VERTEX_GEMINI
    origin, base, route = _VENDORS.get(vendor or "", (_UNKNOWN_ORIGIN, "", ""))
    return origin, base, _RESPONSES if api == "responses" and route == _CHAT else route
