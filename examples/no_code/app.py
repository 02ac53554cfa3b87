"""An application that imports neither OpenTelemetry nor spanferry."""

import openai

question = {"role": "user", "content": "Do I need an umbrella?"}
print(openai.chat.completions.create(model="gpt-4o-mini", messages=[question]).choices[0].message.content)
