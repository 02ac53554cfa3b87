"""Texts that are made to trip the patterns of masking."""

# A start, what is repeated after it, and an end.
RUNS = [
    *[
        ("", unit, "")
        for unit in ("a", "1", "1 ", "1-", "+1 ", "(1", "0.", "@", "a@", "a@a.", "\\", '\\"', "%25")
    ],
    *[
        ("", unit, "")
        for unit in ("sk-", "-eyJ", "eyJaaaaaaaaa.", "SG.", "xai-", "hf_", "DE89 ", "&#64;", "[")
    ],
    *[
        ("", unit, "")
        for unit in ("key", "token=", "password ", "password: ", 'password="', "pwd='a' ", "pin:")
    ],
    *[
        ("", unit, "")
        for unit in ("?key=", "cookie: ", "cookie:a=", "token: “", "secret is ", "my password is a")
    ],
    *[
        ("", unit, "")
        for unit in ("bearer ", "bearer:", "curl ", "curl -u ", "mysql -p", "密码:", "senha:", "://a:")
    ],
    *[
        ("", unit, "")
        for unit in ("-----BEGIN PRIVATE KEY-----", "identified by '", "a@b.org ", "phone 1234567 ")
    ],
    ("@", "://a:", ""),
    ("-----BEGIN PRIVATE KEY-----", " ", "!"),
    ("-----BEGIN PRIVATE KEY-----", "a", "!"),
    ('-----BEGIN PRIVATE KEY-----"', ' "a="', "!"),
    ("password", " ", "!"),
    ("bearer", " ", "!"),
    ("password=", "&a", ""),
    ("password: ", "your_", "!"),
    ("password=", "a.", "("),
    ("api_key: '", "x", "y'"),
    ('{"password": "', "<a", '"}'),
    ("[", '"a@b.org",', "1]"),
    ("[", '["token", "a1"],', "1]"),
    ("{", '"a@b.org": 1,', '"a": 1}'),
    ('["a@b.org", "', " ", '"]'),
    ("4111111", " ", "1"),
]


def hostile_text(run, size):
    start, unit, end = run
    return start + unit * (size // len(unit)) + end
