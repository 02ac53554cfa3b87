"""Detects the private values that a label marks, whichever way it is joined to them."""

from spanferry.translation.privacy.detectors.assignments import find_assigned
from spanferry.translation.privacy.detectors.identities import find_labelled_id
from spanferry.translation.privacy.detectors.labels import Label
from spanferry.translation.privacy.detectors.names import Sensitivity
from spanferry.translation.privacy.detectors.sentences import find_stated
from spanferry.translation.privacy.detectors.syntax import lazy
from spanferry.translation.privacy.detectors.tables import find_columns
from spanferry.translation.privacy.redactions import SECRET, Redaction

_USE_IN_CODE = lazy(r"\.\w|\)(?! )|\(\)")  # as in `token.type`, `get(key)` and `keys()`
_MAX_REREAD_LENGTH = 256  # a label inside a harmless value up to this long is checked too


def find_labelled(text: str, labels: list[Label]) -> list[Redaction]:
    """Find such values. What was read for one label is not read for the next, so the time stays linear."""
    found: list[Redaction] = []
    values_read = tables_read = 0
    for label in labels:
        start, end, sensitivity = label
        if sensitivity is not Sensitivity.ID_NUMBER and _USE_IN_CODE.match(text, end):
            continue
        if start >= tables_read:
            cells, tables_read = find_columns(text, label)
            found += cells
        if start < values_read:
            continue
        if sensitivity is Sensitivity.ID_NUMBER:
            found += find_labelled_id(text, end)
            continue
        spans, reached = find_assigned(text, label)
        if reached == end:
            spans, reached = find_stated(text, label)
        found += [(*span, SECRET) for span in spans]
        if spans or reached - end > _MAX_REREAD_LENGTH:
            values_read = reached
    return found
