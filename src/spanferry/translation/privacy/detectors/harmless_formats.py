"""These tables list the values that stand where a secret might, and are none."""

import re

from spanferry.translation.privacy.detectors.syntax import any_of, lazy

SCHEME = any_of("Bearer Basic Token Bot Api-?Key Key Digest Negotiate NTLM OAuth SSWS Splunk")

_SECRET_WORDS = any_of("password pass pwd pw key token secret")
_STAND_INS = {
    "no value": any_of(r"""
        null none nil true false yes no undefined [01] str string\?? required optional empty n/a todo tbd
        unset redacted hidden masked removed placeholder dummy anonymous@ not.(?:set|needed|required|used)
    """),
    "blotted out": r"[\w-]{0,12}(?:\*{3}|\.{3}|…|•{3}|x{5})[*.•x-]*+\w{0,4}",
    "only signs": r"[*.•x?_ -]++|\W{1,5}",
    "to be filled in": r"(?:[a-z]++[_ -]){0,2}(?:your|insert|replace|enter|paste)[_ -][a-z_ -]++",
    "the same, run together": rf"your[a-z]{{0,16}}{_SECRET_WORDS}(?:here)?|replaceme",
    "a place to fill in": r"[a-z_ -]{1,60}[_ -]here",
    "in brackets": r"<[\w .'-]++>(?::<[\w -]++>)?|\[[a-z_ -]++\]",
    "a variable of the environment": r"(?-i:\$[A-Z_][A-Z0-9_]*+)|\$env:\w++",
    "another variable": rf"\$(?:[a-z]++_[a-z_]++|[a-z]{{0,16}}{_SECRET_WORDS}|[0-9]{{1,2}})",
    "a reference": r"(?:os\.environ/|env[:.]|vault:|op://|arn:aws:|file:|projects/)\S++",
    "a path": r"(?-i:(?:~|\.\.?)?/[A-Z.]?[a-z_-]{2,}+(?:[/.][\w./-]{0,120}+)?)|[a-z]:\\.*+",
    "a file": r"[\w./-]{1,120}\.(?:pem|key|json|txt|p12|ya?ml|py|js|ts)",
    "a rule of validation": r"required\|\S++|(?:min|max):[0-9]++",
    "joined from strings": r"\\*+[\"'] ?[+.].*[+.] ?\\*+[\"']",
    "a version": r"[~^][0-9]++\.[0-9]++\.[0-9]++",
    "an address": r"https?://[^\s@?]++",
}
STAND_IN = lazy(rf"(?:{SCHEME} ?)?(?:{'|'.join(_STAND_INS.values())})?", re.IGNORECASE)
_INTERPOLATIONS = {
    "Jinja, Helm and GitHub Actions": r"\$?\{\{[^{}]{1,200}+\}\}",
    "JavaScript, Ruby and the shell": r"[$#]\{[^{}]{1,200}+\}|\$\{[\w.]++\(.*+|\$\([^()]{1,200}+\)",
    "Python": r"\{[\w.\[\]'\"()!]{0,80}+\}|%(?:\(\w++\))?[sv]\b",
    "ERB and Windows": r"<%[^%]{1,200}+%>|%[A-Z_]++%",
}
INTERPOLATION = lazy("|".join(_INTERPOLATIONS.values()))

_STANDARDS = any_of("sha md aes rsa utf base argon oauth pbkdf hs rs es ed erc rfc iso x int uint")
_UNITS = any_of("bits? bytes? char[a-z]* digits? hours? days? min[a-z]* tokens?")
# These have digits or signs, and are still no secret.
_TERMS = {
    "a standard": rf"(?:[a-z]{{3,6}}-)?{_STANDARDS}-?[0-9]{{1,5}}(?:id)?(?:-[a-z]++){{0,2}}",
    "a quantity": rf"[0-9]{{1,4}}[+-]?{_UNITS}",
    "a date": r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:T[0-9:.+Z-]++)?|[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{4}",
    "a version or ratio": r"[~^<>=v]{0,2}[0-9]{1,4}(?:[./,:-][0-9x]{1,4}){1,2}(?<![0-9]{4}-[0-9]{4})",
    "a colour": r"#[0-9a-f]{6}",
    "a decimal": r"[0-9]++\.[0-9]++",
    "a name with a version": r"(?-i:(?:[a-z]{2,15}+[_-]){1,6}v[0-9]{1,2})",
    "a name with a folder": r"(?-i:[a-z-]{2,30}+/[a-z-]{2,30}+[0-9]{0,4})",
    "an object identifier": r"[0-9](?:\.[0-9]{1,6}){3,12}",
    "a regular expression": r"(?:\[[^]]++\][*+{]|\(\?|\^[\[(\\]|\\[dws]).*",
    "a special token": r"<.*>|\[.*\]",
}
TERM = lazy("|".join(_TERMS.values()), re.IGNORECASE)
