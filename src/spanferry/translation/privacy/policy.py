"""Applies the content setting to each call and tool run before it is delivered."""

import hashlib
import re
from collections.abc import Iterable
from operator import attrgetter

from msgspec.structs import replace

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context, ModelCall, ToolRun
from spanferry.settings.processors import PrivacySettings
from spanferry.translation.privacy.masker import Masker
from spanferry.translation.privacy.metadata_only import StepT, only_identity, only_metadata

# Every other field is masked, so a new field is safe by default.
_UNMASKED = {
    "trace_id",
    "span_id",
    "parent_id",
    "start_ns",
    "end_ns",
    "context",
    "outcome",
    "operation",
    "api",
    "dialect",
}
_FIELDS = {
    kind: [name for name in kind.__struct_fields__ if name not in _UNMASKED] for kind in (ModelCall, ToolRun)
}
_READ_FIELDS = {kind: attrgetter(*names) for kind, names in _FIELDS.items()}
_URL_USER = re.compile(r"(?<=//)[^/?#]*@")

# Hashes are stored at the destinations: changing any of these would split every user in two.
_BUILT_IN_KEY = "spanferry"
_HASH = re.compile(r"anon-[0-9a-f]{24}")


class PrivacyPolicy:
    """The privacy policy masks or drops a step's content, and hashes the ids that are personal data.

    `secrets` are spanferry's own credentials, which are masked under every content setting.
    """

    def __init__(
        self, settings: PrivacySettings, diagnostics: Diagnostics, secrets: Iterable[str] = ()
    ) -> None:
        self._diagnostics = diagnostics
        self._drops_content = settings.content == "none"
        self._masker = Masker(secrets, None if settings.content == "full" else settings.patterns)
        self._has_custom_key = settings.hash_key is not None
        key = settings.hash_key.reveal() if settings.hash_key else _BUILT_IN_KEY
        self._hash_key = hashlib.blake2b(key.encode(errors="surrogatepass")).digest()

    def protect_step(self, step: StepT) -> StepT:
        """Return the step as it may be delivered.

        This may assign the step's own fields. What they refer to is shared, and is never changed.
        """
        if self._masker.is_disabled:
            return step
        if self._drops_content:
            step = only_metadata(step)
        if isinstance(step, ModelCall) and step.url and "@" in step.url:
            step.url = _URL_USER.sub("", step.url, count=1)  # masking it would leave an invalid URL
        mask = self._masker.mask_value
        for name, value in zip(_FIELDS[type(step)], _READ_FIELDS[type(step)](step), strict=True):
            if value and (type(value) is not int or name in ("arguments", "result")):
                setattr(step, name, mask(value))
        context = self.protect_context(step.context)
        if step.context.session_id == step.trace_id != context.session_id:  # a user's pattern matched the id
            context = replace(context, session_id=step.trace_id)
        step.context = context
        return step

    def protect_context(self, context: Context) -> Context:
        """Return the context as it may be delivered. Doing so twice changes nothing."""
        if self._masker.is_disabled:
            return context
        if self._drops_content:
            context = only_identity(context)
        session, user = self._protect_id(context.session_id), self._protect_id(context.user_id)
        rest = replace(context, session_id=None, user_id=None)
        masked: Context = self._masker.mask_value(rest)
        if masked is rest and session is context.session_id and user is context.user_id:
            return context
        return replace(masked, session_id=session, user_id=user)

    def _protect_id(self, identifier: str | None) -> str | None:
        """Return the id, or its hash if it needs masking. One replacement for all ids would merge users."""
        if not identifier or not self._masker.is_private_id(identifier) or _HASH.fullmatch(identifier):
            return identifier
        if not self._has_custom_key:
            self._diagnostics.hint(
                "Some user or session ids are personal data, and are sent as hashes. "
                "Set SPANFERRY_HASH_KEY to a secret, so that nobody can confirm a guess at one."
            )
        digest = hashlib.blake2b(identifier.encode(), key=self._hash_key, digest_size=12)
        return f"anon-{digest.hexdigest()}"
