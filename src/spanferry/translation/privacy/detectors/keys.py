"""Detects credentials by their format: API keys, tokens, passwords in URLs, and private keys."""

import re
import string

from spanferry.translation.privacy.redactions import PRIVATE_KEY, SECRET, Redaction

_MIN_KEY_LENGTH = 16
_KEY_CHARACTERS = (string.ascii_letters + string.digits + "_-+.").encode()
_RUNS = bytes(ord("k") if byte in _KEY_CHARACTERS else ord(" ") for byte in range(256))
_LONG_RUN = b"k" * _MIN_KEY_LENGTH

_KEY_FORMATS = (
    r"sk-(?=[\w-]{0,60}[A-Z0-9]|[a-z]{20})[\w-]{13,}",  # OpenAI, Anthropic, OpenRouter, Langfuse
    r"[sr]k_(?:live|test)_\w{8,}|sk_[A-Za-z0-9]{32,}|whsec_[\w+/=]{16,}",  # Stripe and its like
    r"(?:AKIA|ASIA|ABIA|ACCA)[A-Z0-9]{16}\b|ABSK[\w+/=]{40,}",  # AWS
    r"AIza[\w-]{30,}|ya29\.[\w.-]{20,}(?<!\.)|GOCSPX-[\w-]{20,}",  # Google
    r"gh[pousr]_[A-Za-z0-9]{20,}|github_pat_\w{20,}|gl(?:pat|rt|dt|ptt)-[\w.-]{16,}(?<!\.)",
    r"xox[abeoprs]-[\w-]{10,}|xapp-\d-[\w-]{10,}",  # Slack
    r"(?:hf|gsk|r8|npm|ntn|pcsk|shpat|shpss|dop_v1|lsv2_pt|lsv2_sk|lin_api|sbp)_(?=[A-Za-z0-9]{20})\w+",
    r"(?:xai|pplx|nvapi|tvly|csk)-(?=[\w-]{0,40}[A-Z0-9])[\w-]{24,}|pypi-AgE[\w-]{20,}|dapi[0-9a-f]{32}",
    r"SG\.[\w-]{16,64}\.[\w-]{16,}|hv[sb]\.[\w-]{20,}|AGE-SECRET-KEY-1\w{20,}",
    r"(?<=[0-9]{8}:)AA[\w-]{33}(?![\w-])",  # Telegram
    r"bf\+[\w-]{13,}",  # Bolt Foundry
    r"(?<!-)eyJ[\w-]{8,}+\.[\w-]{2,}+(?:\.[\w-]*+){1,3}(?<!\.)",  # JSON Web Tokens
)
_KEY = re.compile(rf"(?<![A-Za-z0-9])(?<!_(?=eyJ))(?:{'|'.join(_KEY_FORMATS)})", re.ASCII)
_WEBHOOK = re.compile(r"(?:hooks\.slack\.com/services|discord(?:app)?\.com/api/webhooks)/([\w/-]{16,})")
_URL_PASSWORD = re.compile(r"://[^\s:/@\"'\\]{0,128}+:([^\s/\"\\]{1,256})@(?=[\w\[])")


def find_keys(text: str, ascii_text: bytes) -> list[Redaction]:
    """Find all but private keys. `ascii_text` is the text in ASCII, with the same offsets."""
    found = []
    runs = ascii_text.translate(_RUNS)
    start = runs.find(_LONG_RUN)
    while start >= 0:
        end = runs.find(b" ", start)
        end = len(text) if end < 0 else end
        while key := _KEY.search(text, start, end):
            whole = _KEY.match(text, key.start()) or key  # some go on past a slash
            found.append((*whole.span(), SECRET))
            start = whole.end()
        start = runs.find(_LONG_RUN, max(start, end))
    if "/" in text:
        if "hooks" in text:
            found += [(*match.span(1), SECRET) for match in _WEBHOOK.finditer(text)]
        if "@" in text:
            found += [(*match.span(1), SECRET) for match in _URL_PASSWORD.finditer(text)]
    return found


_PEM_START = re.compile(r"-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----")
_PEM_REST = re.compile(
    r"(?>(?:[^\"-]|-(?!----))*)-----END [A-Z0-9 ]{1,48}-----"
    r"|(?>(?:[\s\\]*+(?:[A-Za-z0-9+/=]{16,}+|[A-Za-z0-9+/=]++$"
    r"|(?:Proc-Type|DEK-Info|Version|Comment): [^\n\"\\]{1,200}+))*)"
)
_PEM_LINE = r"[A-Za-z0-9+/]{16,}+={0,2}+|[A-Za-z0-9+/]++={1,2}+"
_WHOLE_PEM_LINE = re.compile(rf"(?:{_PEM_LINE})\s*+")
_NEXT_STRING = re.compile(rf"[\s\\]*+[\"'][\s\\,+]*+[\"']({_PEM_LINE})")


def find_private_keys(text: str) -> list[Redaction]:
    """Find private keys in PEM or PGP armour: whole, truncated, or written as a string for each line."""
    found = []
    for start in _PEM_START.finditer(text) if "-----BEGIN " in text else ():
        piece = _PEM_REST.match(text, start.end()) or start
        found.append((start.start(), piece.end(), PRIVATE_KEY))
        while line := _NEXT_STRING.match(text, piece.end()):
            found.append((*line.span(1), PRIVATE_KEY))
            piece = line
    return found


def continues_private_key(masked_before: str, text: str) -> bool:
    """Return whether a string in a list is the next line of a private key."""
    return masked_before.rstrip().endswith(PRIVATE_KEY) and bool(_WHOLE_PEM_LINE.fullmatch(text))
