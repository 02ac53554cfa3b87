"""Texts that are made to trip the patterns of masking."""

from spanferry.translation.privacy.detectors.key_formats import MARKED, PREFIXED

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
    # Connection strings and commands
    *[("", unit, "@") for unit in ("mysql://a:", "://a:1/", "a:b@tcp(", "a/b@c:1521 ", "a:b@/c ")],
    *[("", unit, "") for unit in ("echo a sudo ", "htpasswd -b a ", " -u a ", "machine a login ", "?sig=")],
    *[("", unit, "") for unit in ("login(a, ", "jwt.sign({", "Client(a, ", ":5432:a:", "Mistral: ")],
    # Assignments
    *[
        ("", unit, "")
        for unit in ("auth=(a, ", "password: a = ", "<password a=", "password = a(", "secret:\n")
    ],
    *[("password=", unit, "!") for unit in ("${", "%(a", "{{", "a ", "A", "\\", "x")],
    *[('password="', unit, '!"') for unit in ("'+.", "${a(", "<%", "a_", "[")],
    ("api_keys=[", '"a", ', ""),
    # Sentences, and labels in other scripts
    *[("", unit, "") for unit in ("password for a ", "key that is 1 ", "a is my password ", "пароль от ")],
    ("passphrase: ", "amber ", "?"),
    # Tables and manifests
    *[("", unit, "") for unit in ("password,", "a,password\n", "|password|\n|", '"password","\n')],
    *[("user,password\n", unit, "") for unit in ("a,b\n", ",", '"a', "---\n")],
    *[("insert into a (password) values ", unit, "") for unit in ("('a'),", "(", "('")],
    ("", "insert into a (", ""),
    *[("kind: Secret", unit, "") for unit in ("\ndata:", "\ndata:\n a: b", "\n---\nkind: Secret")],
    *[("Private-Lines: 1", unit, "") for unit in ("\nAAAAAAAAAAAAAAAA", "\nPrivate-Lines: 1")],
    # Identity numbers
    *[("", unit, "") for unit in ("ssn ", "bank account ", "123-45-6789-", "AAAAAA00A00A000A", "123456a")],
    *[("passport", unit, "") for unit in (" ", " 1", " no", " (a)")],
]

# Each issuer's prefix, and each mark inside a key, over and over.
RUNS += [("", f"{prefixes.split()[0]}-", "") for _, prefixes, _ in PREFIXED]
RUNS += [("", f"{'a' * 16}{mark}.", "") for _, mark, _ in MARKED]


def hostile_text(run, size):
    start, unit, end = run
    return start + unit * (size // len(unit)) + end
