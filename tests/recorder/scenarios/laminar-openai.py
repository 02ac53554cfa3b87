# /// script
# dependencies = [
#     "lmnr==0.8.2",
#     "openai==3.75.0",
# ]
# [tool.environment]
# LMNR_BASE_URL = "{collector}"
# LMNR_PROJECT_API_KEY = "unused"
# ///
import os
from urllib.parse import urlsplit

import conversation as c
from lmnr import Laminar, observe
from providers import talk_openai_sdk


@observe(session_id=c.SESSION, user_id=c.USER)
def ask():
    talk_openai_sdk(observe(span_type="TOOL")(c.get_forecast))


# Without `http_port`, Laminar exports to port 443 whatever the URL says.
Laminar.initialize(force_http=True, http_port=urlsplit(os.environ["LMNR_BASE_URL"]).port)
ask()
Laminar.shutdown()
