"""These tables list the commands, calls, statements and files that hold a secret at a known place.

In each pattern, the last group that matched is the secret.
"""

from spanferry.translation.privacy.detectors.syntax import LINE_END, MARGIN, QUOTE, any_of

STRING = rf"(?P<quote>{QUOTE})((?:(?!(?P=quote))[^\r\n]){{1,256}})(?P=quote)"
WORD = r"([^\s\"'`\\]++)"
ARGUMENT = rf"(?:{STRING}|(?![-<|;&>]|\$[({{]){WORD})"
AFTER_USER = rf"[ =]?(?:{QUOTE})?[^\s:%\"']{{0,128}}+[:%]{WORD}"

# These skip what is not the secret.
_LATER = r"(?= )(?:[^\n|;&]|(?<=\\)\n|(?<=\\\r)\n){0,300}?\s"  # in the same command
_OPERAND = r"(?!-)[^\s\"]{1,128}+"
_PARAMETER = r"(?:\{[^{}]{0,200}+\}|[^,()\n]{1,128}+), ?"
_NO_PORT = r"(?![0-9.]++:[0-9]|3306\b)"
_ECHO = rf"echo (?:-n )?(?:{QUOTE})?(?:\w{{1,32}}+:)?{WORD}(?:{QUOTE})? ?\| ?"
_NEXT_FIELD = rf" \S{{1,128}}+\s++{MARGIN} *+"
_IDENTIFIED = r"(?:IDENTIFIED|(?:['`]|user \w{1,64}+) identified)"  # but not in prose
_PROVIDERS = "Mistral Cohere Azure Together Deepgram AssemblyAI AI21 Datadog Twilio Algolia Cloudflare"

# Programs, and what follows their name.
COMMANDS = {
    "mysql mysqldump mysqladmin mariadb 7z 7za unrar": rf"{_LATER}-p{_NO_PORT}{ARGUMENT}",
    "mongo mongosh mongodump mongorestore cqlsh cypher-shell": rf"{_LATER}-p {_NO_PORT}{ARGUMENT}",
    "docker podman az oc helm cf skopeo": rf" (?:registry )?login{_LATER}-p {ARGUMENT}",
    "sshpass": rf" -p ?{ARGUMENT}",
    "redis-cli valkey-cli": rf"{_LATER}(?:-a|AUTH|auth) {ARGUMENT}",
    "sqlcmd bcp zip unzip mosquitto_pub mosquitto_sub ipmitool": rf"(?= -| \w++ -){_LATER}-P ?{ARGUMENT}",
    "ldapsearch ldapadd ldapmodify ldapwhoami": rf"{_LATER}-w {ARGUMENT}",
    "snmpwalk snmpget": rf"{_LATER}-A {ARGUMENT}",
    "ssh-keygen": rf"{_LATER}-[NP] {ARGUMENT}",
    "openssl": rf"{_LATER}(?:-k |pass:){ARGUMENT}",
    "curl smbclient": rf"{_LATER}(?:-[uU]|--user|--proxy-user){AFTER_USER}",
    "http": rf" (?:-a|--auth){AFTER_USER}",
    "htpasswd": rf" -\w{{0,4}}b\w{{0,4}}(?: {_OPERAND}){{1,2}} (?![|>])(?:{STRING}|{WORD})",
    "rabbitmqctl": rf" (?:add_user|change_password) {_OPERAND} {ARGUMENT}",
    "net": rf" user {_OPERAND} (?!/){ARGUMENT}(?= /|{LINE_END})",
    "gh": rf" secret set{_LATER}(?:-b|--body) {ARGUMENT}",
    "ConvertTo-SecureString": rf" (?:-String |-AsPlainText )?{STRING}",
    "sqlplus expdp impdp": r"(?: -\w++)? \w{1,64}+/([^\s@\"\\]++)",
}


def _in_query(name: str) -> str:
    return rf"{name}=(?<=[?&;-]{name}=)([^\s\"'`&#<>\\]++)"


# Each row has the words, in lower case, of which the text must have one, and the pattern.
# A pattern that starts with fixed letters is quick to search for, so `ogin` stands for `login` and `Login`.
ANY_VALUE = [
    # Commands that read a password from a pipe
    ("chpasswd stdin sudo", rf"{_ECHO}(?:sudo -S|(?:sudo )?chpasswd|[^\n|]{{0,200}}?-stdin)"),
    # Calls
    ("login", rf"ogin\({_PARAMETER}{STRING} ?[,)]"),
    ("authenticate", rf"uthenticate\({_PARAMETER}{STRING} ?[,)]"),
    ("getconnection mysqli pdo", rf"(?:getConnection|mysqli\w{{0,8}}|PDO)\((?:{_PARAMETER}){{2}}{STRING}"),
    ("jwt", rf"jwt\.(?:sign|verify|encode|decode)\({_PARAMETER}{STRING}"),
    ("bcrypt", rf"bcrypt\.(?:hash|compare|check)\w{{0,8}}+\(b?{STRING}"),
    ("password", rf"assword[^\n()]{{0,16}}+\)\.(?:fill|send_keys)\({STRING}"),  # in a browser
    ("password", rf"assword = {QUOTE}[^\"'\n]{{1,64}}+[\"'], {STRING}{LINE_END}"),  # user, password = …
    # SQL
    ("identified", rf"{_IDENTIFIED} (?i:(?:with \w{{1,40}}+ )?by) {STRING}"),
    ("identified", r"IDENTIFIED BY (?!PASSWORD|RANDOM|VALUES)(\w[^\s;\"'\\]*+)"),
    ("password", r"password '([^'\n]{1,256}+)';"),
    # Files
    ("machine", rf"machine{_NEXT_FIELD}login{_NEXT_FIELD}password (?!pass(?:word)?\s){WORD}"),  # .netrc
    ("5432 6432", rf":[56]432:[\w*-]{{1,64}}+:[\w*.-]{{1,64}}+:{WORD}"),  # .pgpass
    ("requirepass masterauth", rf"(?:requirepass|masterauth) {ARGUMENT}(?={LINE_END})"),  # redis.conf
    ("oracle", r"jdbc:oracle:\w{1,8}+:\w{1,64}+/([^\s@]{1,128}+)@"),
    # Hashes of passwords
    ("argon2id argon2i", r"(\$argon2id?\$v=[\w$+/=,]{20,}+)"),
    ("pbkdf2", r"(pbkdf2_sha[0-9]++\$[\w$+/=]{20,}+)"),
    # Signed URLs and webhooks
    ("sig", _in_query("sig")),
    ("signature", _in_query("signature")),
    ("signature", _in_query("Signature")),
    ("slack", r"hooks\.slack\.com/(?:services|workflows|triggers)/([\w/-]{12,}+)"),
    ("zapier", r"hooks\.zapier\.com/hooks/catch/([\w/-]{12,}+)"),
    ("webhooks", r"discord(?:app)?\.com/api/webhooks/([\w/-]{16,}+)"),
    ("incomingwebhook", r"/IncomingWebhook/([\w/-]{16,}+)"),  # Teams
]
# Here a plain word is no secret.
NO_WORD = [
    ("u", rf" -[uU](?= ?\w)(?:{_OPERAND})?{_LATER}-[pP] (?![0-9.:]++\b){ARGUMENT}"),  # any program's user
    ("lftp", rf"lftp{_LATER}-u \w{{1,64}}+,{WORD}"),
    ("p", rf" /p:(?!\w++=){WORD}"),  # on Windows
    ("ftp", rf"FTP(?:_TLS)?\((?:{_PARAMETER}){{2}}{STRING}"),
    ("vault", rf"vault (?:login|operator unseal) {ARGUMENT}"),
    ("secretstr securestring", rf"(?:SecretStr|SecureString)\({STRING}"),
    ("b64encode btoa", rf"(?:b64encode|btoa)\(b?{QUOTE}[\w.@-]{{1,64}}+:{WORD}"),
    ("bearer", r"(?:Bearer|bearer|BEARER) ++([A-Za-z0-9_.~+/=:-]{8,}+)(?<![.:])"),
]
# Here only a long random value is a secret.
RANDOM = [
    ("client", rf"Client\({_PARAMETER}{STRING}"),
    ("client", rf"Client\({STRING}"),
    ("curl", rf"curl{_LATER}-u (?:{QUOTE})?([\w-]++):"),  # a key in place of the user
    ("authorization", r"Authorization: [\w-]{2,24}+ ([\w.~+/=:-]{16,}+)"),  # after any scheme
    ("code", _in_query("code")),
    ("appid", _in_query("appid")),
    (_PROVIDERS.lower(), rf"{any_of(_PROVIDERS)}(?:\*\*)?:(?:\*\*)? `?{WORD}"),  # in a list of keys
]
