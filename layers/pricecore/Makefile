# How `sam build` makes the layer. Its own Python builder can neither leave a folder out nor keep bytecode.
LAYER = $(ARTIFACTS_DIR)/python
LAMBDA_PYTHON := $(shell sh find-python)

.PHONY: build-PricecoreLayer

# Wheels are chosen for Lambda, whatever this machine is. Lambda cannot write to /opt, so what is not compiled
# here is compiled at every cold start. A zip loses the times of files, so the bytecode must not depend on them.
build-PricecoreLayer:
	"$(or $(LAMBDA_PYTHON),python3)" -m pip install --quiet --disable-pip-version-check --no-compile --no-deps \
		--only-binary :all: --implementation cp --python-version 3.13 \
		--platform manylinux2014_x86_64 --platform manylinux_2_28_x86_64 \
		--requirement requirements.txt --target "$(LAYER)"
	cp -R pricecore "$(LAYER)"
	rm -rf "$(LAYER)/bin" "$(LAYER)/pricecore/cli" "$(LAYER)/pricecore/explorer" "$(LAYER)/pricecore/__main__.py"
	find "$(LAYER)" -name __pycache__ -prune -exec rm -r {} +
ifdef LAMBDA_PYTHON
	PYTHONPYCACHEPREFIX= "$(LAMBDA_PYTHON)" -m compileall -q --invalidation-mode unchecked-hash \
		-s "$(LAYER)" -p /opt/python "$(LAYER)"
else
	@echo "No Python 3.13 was found, so the layer has no bytecode. It works, but cold starts are slower." >&2
endif
