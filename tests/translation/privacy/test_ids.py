"""The choice of the user and session ids that are hashed stays as release 0.1 made it."""

import pytest

from spanferry.translation.privacy.masker import Masker

HEX = "0af7651916cd43dd8448eb211c80319c"


@pytest.mark.parametrize(
    "identifier",
    [
        *("ada@example.org", "tel:4155550132", f"token:{HEX}", "cookie:sid=9f8e7d6c"),
        # Masking leaves these alone in a text.
        *("api_key:default", "auth:johnDoe", "token:2026-03-14", "sk-user-session-12", "4000000000006"),
    ],
)
def test_an_id_that_has_been_hashed_still_is(identifier):
    assert Masker([], {}).is_private_id(identifier)
    assert not Masker([], None).is_private_id(identifier)


@pytest.mark.parametrize(
    "identifier",
    [
        "user-42",
        "auth:alice",
        HEX,
        f"session_key:{HEX}",
        f"auth0:{HEX}",
        f"cookie:{HEX}",
        "acct|1751501600277",
    ],
)
def test_an_id_that_has_been_sent_as_it_is_still_is(identifier):
    assert not Masker([], {}).is_private_id(identifier)


@pytest.mark.parametrize(
    "identifier", ["512-41-1876", "ssn:512411876", "key:ada@example.org", "key:EMP-12345"]
)
def test_an_id_that_is_personal_data_is_hashed(identifier):
    assert Masker([], {"employee": r"^key:EMP-\d{5}$"}).is_private_id(identifier)
