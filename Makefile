# Every target sets up what it needs. Without uv on the PATH, a private copy goes into .tools.
UV := $(shell uv --version >/dev/null 2>&1 && echo uv || echo .tools/bin/uv)
RUN := $(UV) run --no-sync

.PHONY: setup demo test test-all lint docs pictures validation notebooks lab handout

setup: $(filter .tools/%,$(UV))
	$(UV) sync --locked $(SYNC_FLAGS)

.tools/bin/uv:
	python3 -m venv .tools
	.tools/bin/python -m pip install --quiet uv

demo: setup
	$(RUN) massive-pp demo

test: setup
	OMP_NUM_THREADS=1 $(RUN) pytest -n 2 --dist worksteal -m "not slow"

test-all: setup
	OMP_NUM_THREADS=1 $(RUN) pytest -n 2 --dist worksteal

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

# The site shows the notebooks' saved outputs, and needs no network. Open site/html/index.html.
docs: setup
	rm -rf site docs/reference/generated
	$(RUN) sphinx-build --quiet --fail-on-warning --conf-dir docs . site/html

pictures: setup
	$(RUN) python -m docs.pictures

# Notebooks run in their own folder, so they need this path to be absolute.
notebooks lab: override export MASSIVE_PP_SHARED := $(abspath $(or $(MASSIVE_PP_SHARED),../shared))

notebooks: setup
	$(RUN) jupyter execute notebooks/*.ipynb

lab: setup
	$(RUN) --with jupyterlab jupyter lab notebooks

handout: setup
	$(RUN) python notebooks/handout.py $(or $(HANDOUT),handout)

# About ten hours of processor time. The long studies keep each finished fit, and resume.
STUDIES := figure3 figure4 applications laplace_error evidence_errors calibration two_sample \
	figure5 figure5_search batch_check peers designs pairs selection few_valid several_exposures \
	robust_calibration economics sampler many_candidates questions checks sparse
validation: setup
	for study in $(STUDIES); do $(RUN) python -m validation.$$study || exit; done
