# /// script
# dependencies = [
#     "importlib-metadata==8.7.0",
#     "langtrace-python-sdk==3.8.21",
#     "openai==3.75.0",
#     "setuptools==80.9.0",  # it imports this and importlib-metadata, but requires neither
# ]
# [tool.environment]
# LANGTRACE_ERROR_REPORTING = "False"
# LANGTRACE_SESSION_ID = "sess-7c41e9"
# ///
import conversation as c
from langtrace_python_sdk import inject_additional_attributes, langtrace, with_langtrace_root_span
from providers import talk_openai_sdk

langtrace.check_if_sdk_is_outdated = lambda: None  # it asks GitHub, and has no switch
langtrace.init()


@with_langtrace_root_span("ask")
def ask():
    inject_additional_attributes(talk_openai_sdk, {"user_id": c.USER})


ask()
