"""Texts and what must become of them. Every value is made up, or is a published test number.

Keys are put together here so that no scanner takes this file for a leak.
"""

_BODY = "aB3dE5gH7jK9mN1pQ2sT4vW6yZ8cF0xL"
_PEM = "-----BEGIN {0}PRIVATE KEY-----\n" + f"{_BODY * 2}\n{_BODY}==\n" + "-----END {0}PRIVATE KEY-----"

# These are recognised wherever they stand.
BY_SHAPE = {
    "[SECRET]": [
        *(
            prefix + _BODY
            for prefix in ("sk-", "sk-proj-", "sk-ant-api03-", "sk_live_", "ghp_", "github_pat_")
        ),
        *(
            prefix + _BODY
            for prefix in ("glpat-", "xoxb-1234-", "hf_", "gsk_", "xai-", "AIzaSyA", "bf+", "npm_")
        ),
        "AKIA" + "IOSFODNN7EXAMPLE",
        "eyJhbGciOiJIUzI1NiJ9" + ".eyJzdWIiOiIxMjM0In0." + _BODY,
    ],
    "[PRIVATE_KEY]": [_PEM.format(kind) for kind in ("", "RSA ", "OPENSSH ", "ENCRYPTED ")],
    "[EMAIL]": [
        *("ada@example.org", "ada.lovelace+shop@mail.example.co.uk", "o'brien@example.ie", "ADA@EXAMPLE.ORG"),
        *("jürgen@bücher.example", "иван@пример.рф", "ada%40example.org", "ada [at] example [dot] org"),
    ],
    "[PHONE]": [
        *(
            "+14155550132",
            "+1 415 555 0132",
            "(415) 555-0132",
            "415-555-0132",
            "415.555.0132",
            "1-800-555-0199",
        ),
        *("+44 20 7946 0958", "020 7946 0958", "+49 (0)30 23125 000", "+33 1 99 00 12 34", "01 99 00 12 34"),
        *(
            "+91 98765 43210",
            "+49 30/23125000",
            "030 / 23125000",
            "(+34) 612 345 678",
            "090-1234-5678",
            "+81-3-1234-5678",
            "＋１ ４１５ ５５５ ０１３２",
        ),
    ],
    "[CARD]": [
        *("4111111111111111", "4111 1111 1111 1111", "5555-5555-5555-4444", "3782 822463 10005"),
        *("378282246310005", "6011111111111117", "2223003122003222", "4111\u00a01111\u00a01111\u00a01111"),
    ],
    "[IBAN]": [
        *("DE89370400440532013000", "DE89 3704 0044 0532 0130 00", "GB82 WEST 1234 5698 7654 32"),
        *("FR14 2004 1010 0505 0001 3M02 606", "NO9386011117947", "nl91abna0417164300"),
    ],
}

# Here the words around it give away the value, which stands between « and ».
BY_CONTEXT = [
    "password: «hunter2»",
    "My password is «swordfish».",
    "the password for the admin account is «Tr0ub4dor&3»",
    "export DB_PASSWORD='«correct horse battery»'",
    "OPENAI_API_KEY=«0123456789abcdef0123456789abcdef»",
    "aws_secret_access_key = «wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY»",
    'connect(host="db", password="«s3cret!»", port=5432)',
    "{'api_key': '«9f8e7d6c5b4a»', 'page': 2}",
    "Authorization: Bearer «9f8e7d6c5b4a3210»",
    "Authorization: Basic «YWRhOmh1bnRlcjI=»",
    "x-api-key: «9f8e7d6c5b4a3210»",
    "Cookie: «sid=9f8e7d6c; theme=dark»",
    "postgres://app:«p4ss@word»@db.example.org:5432/shop",
    "redis://:«hunter2»@localhost:6379",
    "Server=db;User Id=sa;Password=«hunter2»;Database=shop",
    "https://api.example.org/v1/models?key=«9f8e7d6c5b4a»&alt=sse",
    "https://files.example.org/a.pdf?X-Amz-Signature=«9f8e7d6c5b4a»&X-Amz-Expires=60",
    "curl -u ada:«hunter2» https://example.org",
    "mysql -u root -p«hunter2» shop",
    "deploy --token «9f8e7d6c5b4a» --force",
    "<password>«hunter2»</password>",
    "**Password:** «hunter2»",
    "Incorrect API key provided: «9f8e7d6c5b4a3210». Check your settings.",
    "Mein Passwort ist «Geheim123»",
    "密码：«abc12345»",
    "cvv: «123»",
    "secret_key_base: «0123456789abcdef0123»",
    "user ada pass «hunter2»",
    "The password is '«open sesame»'.",
    "https://hooks.slack.com/" + "services/«T00000000/B00000000/0123456789abcdef»",
    "call «4155550132»",
    "call me on «4155550132»",
    "Phone: «98765 43210»",
]

ORDINARY = [
    # Numbers
    "The total is 1,234,567.89, or 1 234 567 890 in all, up +12.5% from 987654321.",
    "pi is 3.141592653589793 and the vector is [0.4111111111111111, -0.0123456789, 1e-07]",
    "4111111111111112 fails the checksum, and so does DE89370400440532013001",
    "Sizes: 256 512 1024 2048. Scores: 100 200 300 400. 2**64 = 18446744073709551616",
    "lat 37.7749295, lon -122.4194155, +40.7127753",
    "12345678 + 87654321 = 99999999",
    # Dates and times
    "2026-03-14, 14.03.2026, 03/14/2026, 01-02-2026 10:30, 20260314153000, 2020-2026",
    "2026-03-14T15:09:26.535897+01:00 and 2026-03-14 15:09:26 +0100",
    "created 1773500966, 1773500966535, 1773500966535897 and 1773500966535897932",
    # Ids
    "call 123456789012 took 3 s, text: 12345678",
    "Order 1234567890, invoice INV-2026-000123, order 112-4567890-1234567, ticket #4155550132",
    "550e8400-e29b-41d4-a716-446655440000 and 41111111-1111-1111-8111-111111111111",
    "commit 9fceb02d0ae598e95dc970b74767f19372d61af8, trace 0af7651916cd43dd8448eb211c80319c",
    "chatcmpl-9aB3dE5gH7jK9mN1pQ2sT4vW6yZ8c call_aB3dE5gH7jK9mN1pQ2sT4vW6 toolu_01A09q90qw90lq917835lq9",
    "gpt-4o-2024-08-06, claude-3-5-sonnet-20241022, v10.15.7, ISBN 978-0-306-40615-7, CVE-2021-44228",
    "192.168.100.200:8080, 10.0.0.1/24, 00:1a:2b:3c:4d:5e, ZIP 02134-1234",
    "task-management-system-overview and risk-assessment-framework-2026 with sk-learn",
    # Code
    "@app.route('/login')\ndef login(username: str, password: str) -> Token:",
    "api_key = os.environ['OPENAI_API_KEY']\nclient = OpenAI(api_key=api_key)",
    "password = input('Enter password: ')\nif password == expected:",
    "const token = await getToken(); headers: { Authorization: `Bearer ${token}` }",
    "npm i react@18.2.0 @types/node lodash@latest; git clone git@github.com:a/b.git; logo@2x.png",
    "y = x@w.T + b",
    "check_password('too short')",
    "def get(url, auth: AuthTypes, token: CancellationToken): ...  # or pass stdout=PIPE",
    "API_KEY=<your key here>\nPASSWORD=${DB_PASSWORD}\nTOKEN=$GITHUB_TOKEN",
    "max_tokens=4096, prompt_tokens: 123456, next_page_token=CAoQAA12, sort key: created_at",
    '{"type":"object","properties":{"password":{"type":"string","description":"The new password"}}}',
    '{"token": "Hello", "logprob": -0.31725305, "key": "user_42", "password": null, "id": 4155550132}',
    # Prose
    "I forgot my password. The password is incorrect, and my password is expired.",
    "The secret is to let the dough rest. The key is patience. A token is a piece of a word.",
    "Your password must be 12 characters long. Use a bearer token for authentication.",
    "-----BEGIN PUBLIC KEY-----\nMFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE\n-----END PUBLIC KEY-----",
]
