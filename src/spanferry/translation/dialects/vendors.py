"""Identifies the vendor that served a call, and normalises the call's URL."""

import re
from functools import lru_cache
from urllib.parse import urlsplit

# The values of `ModelCall.vendor_certainty`, most certain first.
FROM_URL, FROM_ROUTE, FROM_ATTRIBUTE, FROM_MODEL = 4, 3, 2, 0

# Vendor -> the other names that libraries have for it, without punctuation.
_ALIASES = {
    "openai": "textcompletionopenai openaichat openairesponses",
    "anthropic": "",
    "azure": "az azureai azureopenai azuretext azureaiinference",
    "bedrock": "aws amazon awsbedrock amazonbedrock bedrockconverse anthropicbedrock",
    "google": "gcp gemini googlegenai googlegla googleai googlegenerativeai "
    "vertex vertexai vertexaibeta googlevertex googlevertexai",
    "mistral": "mistralai",
    "cohere": "coherechat",
    "ollama": "ollamachat",
    "together": "togetherai",
    "fireworks": "fireworksai",
    "watsonx": "ibm",
    "huggingface": "",
    "xai": "",
    "groq": "",
    "deepseek": "",
    "openrouter": "",
    "perplexity": "",
    "cerebras": "",
    "sambanova": "",
    "databricks": "",
    "deepinfra": "",
    "replicate": "",
    "sagemaker": "",
    "voyage": "voyageai",
    "vllm": "hostedvllm",
}
_VENDORS = {name: vendor for vendor, names in _ALIASES.items() for name in (vendor, *names.split())}
_NOT_VENDORS = re.compile(
    "lang(chain|graph|smith|fuse)|strands|gcpvertexagent|crewai|llamaindex|litellm|pydantic|microsoft|agno"
    "|semantickernel|agentframework|autogen|ag2|haystack|openaiagents|smolagents|dspy|mastra|mlflow|vercel"
    "|springai"
    "|(gateway|other|unknown|custom|function|test)$"
)
# A provider's name may have its API after a dot, as in `acme.chat`. Any other dotted name is a host's.
_PROVIDER_AND_API = re.compile(
    r"([^.:/]+)(\.(chat|responses|messages|completions?|embeddings?|generative-ai))?"
)
_HOST_NAME = re.compile(r"[:/]|^localhost$|\.(com|net|org|io|dev|cloud|app|internal|local|svc|example)$")
_VERTEX_PATH = re.compile(r"(?:projects/[^/]+/locations/[^/]+/)?publishers/[^/]+/models/(.+)", re.I)
_VERTEX = re.compile(r"vertex(?!\.agent)|aiplatform\.googleapis|publishers/", re.I)  # but not Google's ADK
_OLLAMA_PORT = ":11434"
_PROXY_ROUTES = ("litellm", "litellm_proxy")
# These vendors also publish open models, whose names start with their owner.
_OPEN_MODEL = re.compile(
    r"openai/(gpt-oss|whisper|clip)|google/(?!gemini)|(mistralai|amazon|ibm|togetherai)/|databricks/dbrx",
    re.I,
)
_HOSTS = {
    r"(^|\.)api\.openai\.com": "openai",
    r"\.anthropic\.com": "anthropic",
    r"\.(openai|ai|cognitiveservices)\.azure\.com": "azure",
    r"^bedrock.*\.amazonaws\.com": "bedrock",
    r"(generativelanguage|aiplatform)\.googleapis\.com": "google",
    r"\.mistral\.ai": "mistral",
    r"\.cohere\.(com|ai)": "cohere",
    r"\.groq\.com": "groq",
    r"\.deepseek\.com": "deepseek",
    r"\.x\.ai": "xai",
    r"(^|\.)openrouter\.ai": "openrouter",
    r"\.together\.(xyz|ai)": "together",
    r"\.fireworks\.ai": "fireworks",
    r"\.perplexity\.ai": "perplexity",
    r"\.cerebras\.ai": "cerebras",
    r"\.huggingface\.co": "huggingface",
}
_MODELS = {
    r"([a-z-]+\.)?(anthropic|amazon|meta|cohere|mistral|ai21)\.[a-z]|arn:aws:bedrock": "bedrock",
    r"(ft:)?(gpt-|chatgpt|o\d(-|$)|text-embedding-(3|ada)|text-davinci|davinci|babbage|codex)": "openai",
    r"claude": "anthropic",
    r"gemini|gemma|text-embedding-00|text-bison|chat-bison": "google",
    r"(open-)?(mistral|mixtral|ministral|codestral|magistral|pixtral|devstral)": "mistral",
    r"command|embed-(english|multilingual|v\d)": "cohere",
    r"deepseek": "deepseek",
    r"grok": "xai",
    r"sonar": "perplexity",
    r"voyage": "voyage",
}
_MAX_NAME_LENGTH = 512  # anything longer is not a name, and would bloat the caches


def named_vendor(value: object) -> str | None:
    """Return the vendor that an attribute names, or None if it names a framework."""
    return _named_vendor(value) if isinstance(value, str) and len(value) < _MAX_NAME_LENGTH else None


@lru_cache(256)
def _named_vendor(name: str) -> str | None:
    name = name.strip('" ').lower()
    letters = re.sub(r"[^a-z0-9]", "", name)
    if letters in ("", "none", "null", "redacted") or _NOT_VENDORS.match(letters) or not name.isprintable():
        return None
    if vendor := _VENDORS.get(letters) or _vendor_of_host(name):
        return vendor
    if _HOST_NAME.search(name):
        return None
    known = _VENDORS.get(re.sub(r"[^a-z0-9]", "", name.partition(".")[0]))  # as in gcp.gen_ai
    return known or (match[1] if (match := _PROVIDER_AND_API.fullmatch(name)) else None)


def vendor_of_class(name: object) -> str | None:
    """Return the vendor that a client's class is named after, as `AzureOpenAIChatGenerator` is."""
    letters = re.sub("[^a-z]", "", name[:_MAX_NAME_LENGTH].lower()) if isinstance(name, str) else ""
    return _VENDORS.get(max(filter(letters.startswith, _VENDORS), key=len, default=""))


def names_vertex(value: object) -> bool:
    """Return whether a provider's name, a model's or a URL is one of Vertex AI."""
    return isinstance(value, str) and _VERTEX.search(value, 0, _MAX_NAME_LENGTH) is not None


def split_route(model: str, addressed: str | None) -> tuple[str | None, str]:
    """Return the vendor that a routing prefix names, and the model's name without that prefix.

    At the address of one vendor, another's name is the model's owner, and stays.
    """
    prefix, _, rest = model.partition("/")
    if prefix.lower() in _PROXY_ROUTES and rest:
        model = rest
        prefix, _, rest = model.partition("/")
    vendor = _VENDORS.get(prefix.lower().replace("_", "").replace("-", "")) if rest else None
    if vendor and addressed in (None, vendor) and not _OPEN_MODEL.match(model):
        model = rest
    else:
        vendor = None
    if path := _VERTEX_PATH.fullmatch(model):
        return "google", path[1]
    return vendor, model.removeprefix("models/") if model.startswith("models/gem") else model


def vendor_of_url(url: str) -> str | None:
    authority = url[:_MAX_NAME_LENGTH].split("/")[2]
    return "ollama" if authority.endswith(_OLLAMA_PORT) else _vendor_of_host(authority.partition(":")[0])


@lru_cache(256)
def _vendor_of_host(host: str) -> str | None:
    return next((vendor for pattern, vendor in _HOSTS.items() if re.search(pattern + "$", host)), None)


def vendor_of_model(model: str) -> str | None:
    return _vendor_of_model(model[-_MAX_NAME_LENGTH:])


@lru_cache(256)
def _vendor_of_model(model: str) -> str | None:
    name = model.lower() if model.startswith("arn:") else model.rpartition("/")[2].lower()
    return next((vendor for pattern, vendor in _MODELS.items() if re.match(pattern, name)), None)


def as_url(address: object, port: int | None = None) -> str | None:
    """Return a URL for a URL or a host name, without credentials or the query, which may hold a key."""
    return (
        _as_url(address, port) if isinstance(address, str) and len(address) < 4 * _MAX_NAME_LENGTH else None
    )


@lru_cache(256)
def _as_url(address: str, port: int | None) -> str | None:
    address = address.strip('" ')
    if not address.isprintable() or address in ("None", "null"):
        return None
    if address.count(":") > 1 and "/" not in address and "[" not in address:
        address = f"[{address}]"
    try:
        parts = urlsplit(address if "://" in address else "//" + address)
        host, port = parts.hostname, parts.port or port
    except ValueError:
        return None
    if not host or parts.scheme not in ("", "http", "https"):
        return None
    is_local = "." not in host or host.startswith("127.")
    scheme = parts.scheme or ("https" if port in (443, 8443) or not (port or is_local) else "http")
    authority = f"[{host}]" if ":" in host else host
    if port and port != {"http": 80, "https": 443}[scheme]:
        authority += f":{port}"
    version = re.search(r"(?:^|&)(api-version=[\w.-]+)", parts.query)
    return f"{scheme}://{authority}{parts.path}" + (f"?{version[1]}" if version else "")
