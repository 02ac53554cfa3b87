PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo quick test coverage lint bench protos lock

install: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $$(grep '^uv==' requirements.lock)
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv --requirement requirements.lock --editable .
	$(BIN)/python -m compileall -q src
	touch $@

demo: install
	@$(BIN)/python examples/demo.py

quick: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pytest -q -n 2 tests/translation tests/conformance/test_recordings.py \
		$(addprefix tests/delivery/test_,flush.py order.py ping.py internal_errors.py)

test: install
	$(BIN)/pytest -n 2

coverage: install
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest -q -n 2 -m "not system" tests/translation tests/conformance tests/delivery
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m benchmarks

# This release has protoc 25, whose code loads under every protobuf that we allow. It needs an older
# protobuf itself, and has no wheel beyond Python 3.12, so it runs in an environment of its own.
protos: install
	$(BIN)/uv tool run --quiet --python '>=3.11,<3.13' --from grpcio-tools==1.62.3 python -m grpc_tools.protoc \
		-I protos --python_out=src --pyi_out=src protos/spanferry/protos/*.proto

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml --output-file requirements.lock
