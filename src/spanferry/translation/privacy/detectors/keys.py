"""Credentials that their own shape gives away."""

import re
import string

from spanferry.translation.privacy.detectors.findings import SECRET, Finding

_SHORTEST = 16
_KEY_CHARACTERS = (string.ascii_letters + string.digits + "_-+.").encode()
_RUNS = bytes(ord("k") if byte in _KEY_CHARACTERS else ord(" ") for byte in range(256))
_LONG_RUN = b"k" * _SHORTEST

_SHAPES = (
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
_KEY = re.compile(rf"(?<![A-Za-z0-9])(?<!_(?=eyJ))(?:{'|'.join(_SHAPES)})", re.ASCII)
_WEBHOOK = re.compile(r"(?:hooks\.slack\.com/services|discord(?:app)?\.com/api/webhooks)/([\w/-]{16,})")
_URL_PASSWORD = re.compile(r"://[^\s:/@\"'\\]{0,128}+:([^\s/\"\\]{1,256})@(?=[\w\[])")


def find_keys(text: str, plain: bytes) -> list[Finding]:
    """`plain` is the text in ASCII, with the same offsets."""
    found = []
    runs = plain.translate(_RUNS)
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
