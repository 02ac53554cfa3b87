"""A helper for masking one text."""

from spanferry.translation.privacy.masker import Masker


def mask(text, **patterns):
    """Mask the text with a new masker, whose cache is empty."""
    return Masker([], patterns).mask_text(text)
