# /// script
# dependencies = [
#     "openlit==1.45.0",
# ]
# ///
import os

import openlit
import tracing
from providers import talk_bedrock

openlit.init(disable_metrics=True, pricing_json=os.devnull)
with tracing.request():
    talk_bedrock()
