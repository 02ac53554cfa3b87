"""Joins the chunks of a streamed response, where a library has recorded them as a list."""

from typing import Any

from spanferry.translation.dialects.values import as_count, as_dict, as_list


def join_chunks(chunks: list[Any]) -> dict[str, Any] | None:
    """Return the one response that Gemini's chunks add up to, or None if the list is something else."""
    if not any("candidates" in as_dict(chunk) for chunk in chunks):
        return None
    response: dict[str, Any] = {}
    candidates: dict[int, dict[str, Any]] = {}
    for chunk in map(as_dict, chunks):
        response |= {key: value for key, value in chunk.items() if value}
        for piece in map(as_dict, as_list(chunk.get("candidates"))):
            index = as_count(piece.get("index")) or 0
            whole = candidates.setdefault(index, {"index": index, "content": {"role": "model", "parts": []}})
            whole["content"]["parts"] += as_list(as_dict(piece.get("content")).get("parts"))
            whole |= {key: value for key, value in piece.items() if value and key != "content"}
    return response | {"candidates": [candidates[index] for index in sorted(candidates)]}


def join_pieces(messages: list[Any]) -> list[Any]:
    """Return the messages as one, if they are the pieces of one reply and not its choices."""
    pieces = list(map(as_dict, messages))
    if not all(map(_is_piece, pieces)):
        return messages
    parts = [part for piece in pieces for part in as_list(piece.get("parts"))]
    return [pieces[-1] | {"role": "model", "parts": parts}]


def _is_piece(message: dict[str, Any]) -> bool:
    """Gemini's own piece has no finish reason. Gemini CLI gives each one, and a role that no choice has."""
    return message.get("role") == "system" or (message.get("role") == "model" and len(message) == 2)
