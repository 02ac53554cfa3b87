"""Masks a JSON list of texts with Presidio's pattern recognisers, in Presidio's own environment.

It uses those of every country, but none for what spanferry keeps on purpose. It loads no model, and any
use of the network is an error.
"""

import json
import re
import sys

import tldextract
from presidio_analyzer import AnalyzerEngine, PatternRecognizer, RecognizerRegistry, predefined_recognizers
from presidio_analyzer.nlp_engine import NoOpNlpEngine

NOT_PRIVATE = re.compile("Date|Url|Ip[A-Z]|MacAddress|Uuid|Postcode|PostalCode|Plz|Vehicle|Plate|Kfz")
THRESHOLD = 0.4  # a weak pattern, such as any nine digits, reaches this only with one of its context words


def refuse_network(event, _arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise RuntimeError("this benchmark must not use the network")


def make_analyzer():
    kinds = [
        kind
        for name, kind in vars(predefined_recognizers).items()
        if isinstance(kind, type) and issubclass(kind, PatternRecognizer) and not NOT_PRIVATE.search(name)
    ]
    recognizers = [kind(supported_language="en") for kind in (*kinds, predefined_recognizers.PhoneRecognizer)]
    engine = NoOpNlpEngine([{"lang_code": "en", "model_name": "none"}])
    return AnalyzerEngine(registry=RecognizerRegistry(recognizers), nlp_engine=engine)


def mask(analyzer, text):
    # Without a model the text has no words for Presidio, so they are passed as its context.
    results = analyzer.analyze(text, "en", context=re.findall(r"\w+", text), score_threshold=THRESHOLD)
    hidden = {at for result in results for at in range(result.start, result.end)}
    return "".join("█" if at in hidden else character for at, character in enumerate(text))


if __name__ == "__main__":
    sys.addaudithook(refuse_network)
    tldextract.extract = tldextract.TLDExtract(
        suffix_list_urls=(), cache_dir=None
    )  # its own copy of the list
    analyzer = make_analyzer()
    json.dump([mask(analyzer, text) for text in json.load(sys.stdin)], sys.stdout)
