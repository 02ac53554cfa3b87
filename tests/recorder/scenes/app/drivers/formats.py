"""A turn's question and the shape of its answer, in the forms that several drivers share."""

import pydantic


def chat_content(question, image):
    if not image:
        return question
    return [{"type": "text", "text": question}, {"type": "image_url", "image_url": {"url": _url(image)}}]


def responses_content(question, image):
    if not image:
        return question
    return [
        {"type": "input_text", "text": question},
        {"type": "input_image", "image_url": _url(image), "detail": "auto"},
    ]


def _url(image):
    return f"data:image/png;base64,{image}"


def answer_type(turn):
    """Return the class of the turn's structured answer, or None if it asks for plain text."""
    if not turn.answer_fields:
        return None
    fields = dict.fromkeys(turn.answer_fields, str)
    return pydantic.create_model("Answer", __config__={"extra": "forbid"}, **fields)


def answer_format(turn):
    """Return the named schema that both of OpenAI's APIs take."""
    return {"name": "Answer", "schema": answer_type(turn).model_json_schema(), "strict": True}
