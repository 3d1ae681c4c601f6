# Each target sets up what it needs in .venv. To choose the interpreter: make demo PYTHON=python3.12

PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
VENV := .venv
BIN := $(VENV)/bin
PLAYERS := afplay pw-play paplay 'aplay -q' 'play -q' 'ffplay -nodisp -autoexit -loglevel error'

# The tests and the benchmarks call `denoise` by name.
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: help demo demo-voice demo-signal demo-repair demo-compare demo-review demo-operators demo-batch test lint figures quality bench fit clean
# Two runs of pip in one environment would corrupt it.
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-15s %s\n", $$1, $$2}' Makefile

demo: $(VENV)/has-core | out ## Clean a noisy voice, and play it before and after
	$(BIN)/denoise run sample_data/speech_noisy.wav -o out/speech.wav --reference sample_data/speech_clean.wav
	@if [ -t 1 ]; then for player in $(PLAYERS); do \
		command -v $${player%% *} >/dev/null || continue; \
		printf 'Playing the noisy file...\r' && $$player sample_data/speech_noisy.wav 2>/dev/null && \
		printf 'Playing the cleaned file...\r' && $$player out/speech.wav 2>/dev/null && break; \
	done; fi
	@echo "Listen to sample_data/speech_noisy.wav (before) and out/speech.wav (after)."
	@echo "The command is in $(BIN). Try it on a file of your own: $(BIN)/denoise run FILE"

demo-voice: $(VENV)/has-plot | out ## Take the echo and the music from a voice, and draw it
	$(BIN)/denoise run sample_data/speech_room.wav -o out/voice.wav --keep voice --dereverb --reference sample_data/speech_clean.wav --plot out/voice.png
	@echo "Listen to sample_data/speech_room.wav (before) and out/voice.wav (after), and look at out/voice.png."

demo-signal: $(VENV)/has-plot | out ## Rid an ECG of hum and wander, clean a spectrum, find a growth rate, and draw them
	$(BIN)/denoise run sample_data/ecg_mains_noisy.csv -o out/ecg.csv --highpass 0.5 --reference sample_data/ecg_mains_clean.csv --plot out/ecg.png
	$(BIN)/denoise run sample_data/spectrum_noisy.csv -o out/spectrum.csv --reference sample_data/spectrum_clean.csv --plot out/spectrum.png
	$(BIN)/denoise run sample_data/growth.csv -o out/growth_rate.csv --sigma-column error --derivative 1 --uncertainty out/growth_rate_error.csv --plot out/growth.png
	@echo "Look at out/ecg.png and out/spectrum.png. out/growth.png has a slope and its error band."

demo-repair: $(VENV)/has-plot | out ## Restore a clipped voice and a crackling record, and draw them
	$(BIN)/denoise run sample_data/speech_clipped.wav -o out/declipped.wav --declip --reference sample_data/speech_clean.wav --plot out/declipped.png
	$(BIN)/denoise run sample_data/music_crackling.wav -o out/declicked.wav --declick --reference sample_data/music_clean.wav --plot out/declicked.png
	@echo "Listen to out/declipped.wav and out/declicked.wav beside their inputs, and look at the pictures."

demo-compare: $(VENV)/has-core | out ## Compare settings, and write pages to hear and see the results
	$(BIN)/denoise compare sample_data/speech_noisy.wav --reduce 6,12,20 --html out/speech.html
	$(BIN)/denoise compare sample_data/ecg_noisy.csv --reference sample_data/ecg_clean.csv --html out/ecg.html
	@echo "Open out/speech.html and out/ecg.html in a browser."

demo-review: $(VENV)/has-core | out ## Remove too much, and write pages that show where
	$(BIN)/denoise run sample_data/speech_room.wav -o out/review.wav --keep voice --html out/review-sound.html
	$(BIN)/denoise run sample_data/spectrum_noisy.csv -o out/review.csv --alpha 9 --beta 3 --html out/review-signal.html
	@echo "Open out/review-sound.html and out/review-signal.html in a browser."

demo-operators: $(VENV)/has-plot | out ## Measure and draw a case for each of the paper's operators
	$(BIN)/python docs/figures/choosing.py
	@echo "The last section of docs/operators.md now has these figures and their pictures."

demo-batch: $(VENV)/has-core | out ## Clean every noisy sample in one call
	$(BIN)/denoise batch sample_data/*_noisy.* --out-dir out/batch --report out/batch.csv
	@echo "The files are in out/batch, and their figures in out/batch.csv."

test: $(VENV)/has-dev ## Run the tests on every core (those that need ffmpeg, sox or chromium skip without it)
	$(BIN)/python -m pytest --numprocesses auto

lint: $(VENV)/has-dev ## Check style, format and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

figures: $(VENV)/has-plot | out ## Draw the pictures in docs/figures
	$(BIN)/python docs/figures/draw.py
	$(BIN)/denoise run sample_data/speech_noisy.wav -o out/speech.wav --reference sample_data/speech_clean.wav --plot docs/figures/before-after.png
	$(BIN)/denoise run sample_data/spectrum_noisy.csv -o out/spectrum.csv --reference sample_data/spectrum_clean.csv --plot docs/figures/spectrum.png

quality: $(VENV)/has-bench ## Score against other denoisers; PAIRS=DIR adds your own clean and noisy pairs
	$(BIN)/python -m benchmarks.quality $(if $(PAIRS),--pairs "$(PAIRS)")
	$(BIN)/python -m benchmarks.uncertainty

bench: $(VENV)/has-bench ## Time against other denoisers
	$(BIN)/python -m benchmarks.speed

fit: $(VENV)/has-fit ## Fit MODEL=sound or signal on the recordings in DATA=DIR; it resumes
	@[ -n "$(DATA)" ] || { echo "Name the recordings: make fit DATA=DIR (docs/fitting.md gives the layout)" >&2; exit 1; }
	$(BIN)/python -m fitting $(or $(MODEL),sound) "$(DATA)" $(if $(STEPS),--steps $(STEPS)) $(if $(START),--start "$(START)")

clean: ## Remove .venv and out
	rm -rf $(VENV) out

out:
	mkdir -p out

# pip comes last in a new environment, so its presence shows that one is whole.
$(BIN)/pip:
	@[ -n "$(PYTHON)" ] || { echo "Python 3.11 or later was not found: install it, or give PYTHON=/path/to/python" >&2; exit 1; }
	"$(PYTHON)" -m venv $(VENV)

# has-core is the bare package, and any other has-NAME the package with that extra.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.$(if $(filter-out core,$*),[$*])'
	@touch $@
