from spanferry.translation.privacy.masker import Masker


def mask(text, **patterns):
    """With a masker of its own, whose cache is empty."""
    return Masker([], patterns).text(text)
