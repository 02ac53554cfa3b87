"""One module for each instrumentation library's dialect. `registry` lists them."""
