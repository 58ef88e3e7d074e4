# Every target sets up its own environment. With a ROS 2 installation sourced, it uses that ROS.
PYTHON ?= python3

ifdef ROS_DISTRO
VENV ?= .venv-$(ROS_DISTRO)
VENV_OPTIONS = --system-site-packages
else
VENV ?= .venv
ROS_WHEELS = -e '.[ros]'
TF_FIXTURE = -r test/fixtures/tf2_msgs/requirements.txt
endif

BIN = $(VENV)/bin
OFFLINE = $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal \
  --ignore test/live --ignore test/launching
export ROS_AUTOMATIC_DISCOVERY_RANGE = LOCALHOST

.PHONY: demo test test-offline test-live test-slow test-exhaustive lint bench

demo: $(VENV)/has-runtime
	$(BIN)/python -m secest_ros demo

test: $(VENV)/has-tools
	$(MAKE) --no-print-directory --keep-going --jobs 2 test-offline test-live

# These give way to the live tests, which keep real time but mostly wait.
test-offline: $(VENV)/has-tools
	nice -n 19 $(OFFLINE) -m 'not slow and not exhaustive'

test-slow: $(VENV)/has-tools
	$(OFFLINE) -m 'slow and not exhaustive'

test-exhaustive: $(VENV)/has-tools
	$(OFFLINE) -m exhaustive

test-live: $(VENV)/has-tools
	@report=$$($(BIN)/python -m pytest test/live test/launching 2>&1); status=$$?; \
	  printf '\n%s\n' "$$report"; exit $$status

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-tools
	$(BIN)/python -m benchmarks $(WHICH)

$(VENV)/has-runtime: setup.py $(wildcard secest_ros/core/filters/c_kernel/*)
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(BIN)/python -m pip install --quiet $(or $(ROS_WHEELS),-e .) || { \
	  echo 'The ROS 2 wheels are only for x86-64 Linux. Going on without ROS.'; \
	  $(BIN)/python -m pip install --quiet -e .; }
	touch $(VENV)/COLCON_IGNORE $@

$(VENV)/has-tools: $(VENV)/has-runtime
	$(BIN)/python -m pip install --quiet -e '.[test,lint]' \
	  $$($(BIN)/python -c 'import rclpy' 2>/dev/null && echo $(TF_FIXTURE))
	touch $@
