"""These tables list the keys and tokens that have a recognisable format."""

ALNUM = "[A-Za-z0-9]"
UPPER = "[A-Z0-9]"
LOWER = "[a-z0-9]"
HEX = "[0-9a-fA-F]"
URL_SAFE = "[A-Za-z0-9_-]"
BASE64 = "[A-Za-z0-9+/]"
UUID = f"{HEX}{{8}}(?:-{HEX}{{4}}){{3}}-{HEX}{{12}}"


def _at_least(length: int, alphabet: str) -> str:
    return f"{alphabet}{{{length},}}+" + ("={0,2}" if alphabet == BASE64 else "")


def _exactly(length: int, alphabet: str) -> str:
    return f"{alphabet}{{{length}}}(?!{URL_SAFE})"


def _dotted(length: int) -> str:
    return rf"[\w.-]{{{length},}}(?<!\.)"


# The issuer, its prefixes of three or more characters, and what follows a prefix.
# A prefix that ids and ordinary names share needs the exact length.
PREFIXED = [
    # Models and their tools
    ("OpenAI, Anthropic, OpenRouter, DeepSeek, Langfuse", "sk-", _at_least(13, URL_SAFE)),
    ("Groq, Hugging Face, Replicate", "gsk_ hf_ api_org_ r8_", rf"{ALNUM}{{20}}\w*+"),
    ("xAI, Perplexity, NVIDIA, Tavily, Cerebras", "xai- pplx- nvapi- tvly- csk-", _at_least(24, URL_SAFE)),
    ("Together, Jina, Pinecone, Weights & Biases", "tgp_v1_ jina_ pcsk_ wandb_v1_", _at_least(20, URL_SAFE)),
    ("LangSmith", "lsv2_pt_ lsv2_sk_ ls__", rf"{ALNUM}{{20}}\w*+"),
    ("ElevenLabs, E2B, RunPod, Apify", "sk_ e2b_ rpa_ apify_api_", _at_least(32, ALNUM)),
    ("Fireworks", "fw_", _at_least(22, ALNUM)),
    ("Firecrawl, Mailgun", "fc- key-", _exactly(32, HEX)),
    ("Voyage", "pa-", _exactly(43, URL_SAFE)),
    ("Modal", "ak- as-", _exactly(22, ALNUM)),
    ("LlamaCloud", "llx-", _at_least(40, ALNUM)),
    ("Bolt Foundry", "bf+", _at_least(13, URL_SAFE)),
    # Clouds and hosts
    ("AWS", "AKIA ASIA ABIA ACCA", rf"{UPPER}{{16}}\b"),
    ("AWS, older", "A3T", rf"{UPPER}{{17}}\b"),
    ("Amazon Bedrock", "ABSK bedrock-api-key-", _at_least(40, BASE64)),
    ("AWS session", "IQoJb3JpZ2lu FwoGZXIvYXdz", _at_least(40, BASE64)),
    ("Google API", "AIza", _at_least(30, URL_SAFE)),
    ("Google OAuth", "ya29. GOCSPX- AQ.Ab8", _dotted(20)),
    ("Google refresh", "1//0", _at_least(40, URL_SAFE)),
    ("Firebase messaging", "APA91b", _at_least(100, URL_SAFE)),
    ("Alibaba, Tencent", "LTAI AKID", _at_least(16, ALNUM)),
    ("Yandex", "AQVN", _at_least(35, URL_SAFE)),
    ("Yandex IAM", "t1.", rf"{URL_SAFE}{{20,400}}+=?=?\.{_at_least(80, URL_SAFE)}"),
    ("DigitalOcean", "dop_v1_ doo_v1_ dor_v1_", rf"{ALNUM}{{20}}\w*+"),
    ("Cloudflare", "cfk_ cfut_ cfat_", _at_least(40, ALNUM)),
    ("Cloudflare origin", "v1.0-", f"{HEX}{{24}}-{_at_least(100, HEX)}"),
    ("Heroku, Scalingo, OpenShift, Fly.io", "HRKU- tk-us- sha256~ fo1_", _at_least(36, URL_SAFE)),
    ("Fly.io macaroon", "fm1a_ fm1r_ fm2_", _at_least(60, BASE64)),
    ("Netlify, Render, Vercel", "nfp_ nfc_ nfo_ rnd_ vcp_ vci_ vca_ vcr_ vck_", _at_least(24, ALNUM)),
    ("Tailscale, Defined Networking", "tskey- dnkey-", _at_least(24, URL_SAFE)),
    # Source hosts, registries and CI
    ("GitHub", "ghp_ gho_ ghu_ ghs_ ghr_", _at_least(20, ALNUM)),
    ("GitHub, fine-grained", "github_pat_", r"\w{20,}+"),
    ("GitLab", "glpat- glrt- gldt- glptt- glcbt- glft- glffct- glimt- glagent- gloas- glsoat-", _dotted(16)),
    ("GitLab runner", "GR1348941", _at_least(20, URL_SAFE)),
    ("Atlassian, Bitbucket", "ATATT3 ATCTT3 ATBB", r"[\w=-]{28,}+"),
    ("npm, RubyGems, Clojars", "npm_ rubygems_ CLOJARS_", rf"{ALNUM}{{20}}\w*+"),
    ("PyPI, Docker", "pypi-AgE dckr_pat_ dckr_oat_", _at_least(20, URL_SAFE)),
    ("NuGet", "oy2", _exactly(43, LOWER)),
    ("crates.io", "cio", _exactly(32, ALNUM)),
    ("Artifactory", "AKCp cmVmd", _at_least(56, ALNUM)),
    ("CircleCI, Buildkite, Sourcegraph", "CCIPAT_ CCIPRJ_ bkua_ bkct_ sgp_", r"\w{40,}+"),
    ("SonarQube, Pulumi, Prefect, Infracost", "squ_ sqp_ sqa_ pul- pnu_ pnb_ ico-", _at_least(32, ALNUM)),
    ("Octopus Deploy", "API-", _at_least(26, UPPER)),
    ("Harness", "pat. sat.", rf"{URL_SAFE}{{22}}\.{ALNUM}{{24}}\.{_at_least(20, ALNUM)}"),
    # Databases, monitoring and secret stores
    ("Supabase", "sbp_ sb_secret_", _at_least(20, URL_SAFE)),
    ("PlanetScale", "pscale_pw_ pscale_tkn_ pscale_oauth_", _dotted(32)),
    ("Neon, PostHog", "napi_ phx_", _at_least(40, ALNUM)),
    ("Neon and Aiven passwords", "npg_ AVNS_", _at_least(12, URL_SAFE)),
    ("Databricks", "dapi", f"{HEX}{{32}}(?:-[0-9])?"),
    ("ClickHouse", "4b1d", _exactly(38, ALNUM)),
    ("Grafana", "glc_ eyJrIjoi", _at_least(32, BASE64)),
    ("Grafana service account, Sentry user", "glsa_ sntryu_", r"\w{32,}+"),
    ("Sentry organisation, 1Password service account", "sntrys_ ops_eyJ", r"[\w+/=-]{60,}+"),
    ("New Relic, Postman", "NRAK- NRII- NRJS- NRAA- PMAK-", _at_least(19, URL_SAFE)),
    ("Dynatrace, Doppler", "dt0c01. dt0s01. dp.pt. dp.st. dp.sa. dp.ct.", _dotted(40)),
    ("Vault, age", "hvs. hvb. hvr. AGE-SECRET-KEY-1", _at_least(20, URL_SAFE)),
    ("1Password secret key", "A3-", f"{UPPER}{{6}}(?:-{UPPER}{{5,11}}){{4,5}}"),
    ("SettleMint", "sm_aat_ sm_pat_ sm_sat_", _at_least(16, ALNUM)),
    ("Authress", "sc_ ext_ scauth_ authress_", rf"{ALNUM}{{5,30}}+\.{ALNUM}{{4,6}}+\.acc[\w.+/=-]{{40,}}+"),
    # Payments and shops
    ("Stripe, Clerk", "sk_live_ sk_test_ sk_prod_ rk_live_ rk_test_ rk_prod_", r"\w{8,}+"),
    ("Stripe and Svix webhooks", "whsec_", r"[\w+/=]{16,}+"),
    ("Square", "sq0atp- sq0csp-", _at_least(22, URL_SAFE)),
    ("Braintree", "access_token$production$ access_token$sandbox$", rf"{ALNUM}{{16}}\${HEX}{{32}}"),
    ("Plaid", "access-production- access-development- access-sandbox-", UUID),
    ("Flutterwave", "FLWSECK- FLWSECK_TEST-", _at_least(12, URL_SAFE)),
    ("Shopify", "shpat_ shpss_ shpca_ shppa_", rf"{ALNUM}{{20}}\w*+"),
    ("Shippo, Duffel", "shippo_live_ shippo_test_ duffel_live_ duffel_test_", _at_least(40, URL_SAFE)),
    ("EasyPost", "EZAK EZTK", _at_least(50, ALNUM)),
    ("Lob", "live_ test_", _exactly(35, HEX)),
    # Messages and work tools
    ("Slack", "xoxa- xoxb- xoxc- xoxe- xoxo- xoxp- xoxr- xoxs- xapp-", _at_least(10, URL_SAFE)),
    ("Slack rotation", "xoxe.", _at_least(20, URL_SAFE)),
    ("Slack cookie", "xoxd-", r"[\w%+/=-]{20,}+"),
    ("SendGrid", "SG.", rf"{URL_SAFE}{{16,64}}\.{_at_least(16, URL_SAFE)}"),
    ("Brevo", "xkeysib- xsmtpsib-", _at_least(60, URL_SAFE)),
    ("Resend", "re_", f"{ALNUM}{{8,9}}_{_exactly(24, ALNUM)}"),
    ("Meta, Square", "EAA", f"{ALNUM}{_at_least(56, URL_SAFE)}"),
    ("X", "A" * 19, r"[A-Za-z0-9%]{70,120}+(?![\w+/=%])"),
    ("Notion, Linear", "ntn_ lin_api_ lin_oauth_", rf"{ALNUM}{{20}}\w*+"),
    ("Notion, before 2024", "secret_", _exactly(43, ALNUM)),
    ("Airtable", "pat", rf"{ALNUM}{{14}}\.{_at_least(64, ALNUM)}"),
    ("HubSpot", "pat-na1- pat-na2- pat-eu1-", UUID),
    (
        "Figma, Typeform, Contentful, ReadMe, Frame.io",
        "figd_ tfp_ CFPAT- rdme_ fio-u-",
        _at_least(36, URL_SAFE),
    ),
    ("Adobe, 42", "p8e- s-s4t2ud- s-s4t2af-", _at_least(32, URL_SAFE)),
    ("Dropbox", "sl.", _dotted(100)),
    ("Mapbox", "sk.eyJ", _dotted(40)),
    ("Salesforce", "00D", f"{ALNUM}{{12,15}}!{_dotted(60)}"),
    # Formats that nobody owns
    ("JSON Web Token", "eyJ", r"(?<![_-]eyJ)[\w-]{8,}+\.[\w-]{2,}+(?:\.[\w-]*+){1,3}(?<!\.)"),
    ("JSON Web Token in Base64", "ZXlKaGJHY2lPaU ZXlKMGVYQWlPaU", _at_least(40, BASE64)),
]

# The issuer, a piece that each such key holds, and the whole key.
MARKED = [
    ("Azure services", "JQQJ9", f"{BASE64}{{52}}JQQJ9{_at_least(16, BASE64)}"),
    ("Microsoft Entra", "Q~", r"[\w~.-]{3}[0-9]Q~[\w~.-]{30,40}(?<!\.)"),
    (
        "Azure Storage, Cosmos DB, Batch",
        "==",
        rf"{BASE64}{{76}}(?:\+ASt|ACDb|\+ABa|\+AMC|APIM){BASE64}{{6}}==",
    ),
    ("Azure Functions, Search, Cache", "Az", r"[\w+/-]{33,44}Az(?:Fu|Se|Ca)[\w+/-]{6}(?![\w+/-])={0,2}"),
    (
        "Azure Registry, Service Bus, Event Hubs",
        "+A",
        rf"{BASE64}{{33,42}}\+A(?:CR|Sb|Eh|Rm){BASE64}{{6}}\b=?",
    ),
    ("Terraform Cloud", ".atlasv1.", rf"{ALNUM}{{14}}\.atlasv1\.{_at_least(40, URL_SAFE)}"),
    ("Telegram", ":AA", f"(?<=[0-9]{{8}}:)AA{_exactly(33, URL_SAFE)}"),
    ("Discord", ".G", rf"[MNO]{URL_SAFE}{{23,27}}\.G{URL_SAFE}{{5}}\.{_at_least(27, URL_SAFE)}"),
    ("Yandex storage", "YC", f"YC{_exactly(38, URL_SAFE)}"),
    ("Vault, before 1.10", "s.", rf"(?<![._])s\.(?=[A-Za-z]{{0,22}}[0-9]){_exactly(24, ALNUM)}(?!\()"),
    ("Twilio", "SK", f"SK{_exactly(32, HEX)}"),
    ("Mailchimp", "-us", rf"{HEX}{{32}}-us[0-9]{{1,2}}\b"),
    ("MaxMind", "_mmk", f"{ALNUM}{{6}}_{ALNUM}{{29}}_mmk"),
    ("Password hashes", "$", r"\$(?:2[aby]|[156y]|apr1)\$[\w$./=]{20,}+"),
]
