EXTRA_DIST += bench/predictors.py bench/speed.py

# Built with the tests so that it does not rot, but run only on request.
check_PROGRAMS += bench/accuracy
bench_accuracy_SOURCES = bench/accuracy.c bench/real_runs.c bench/replays.c bench/study.c bench/study.h

.PHONY: bench accuracy predictors
bench: all
	$(srcdir)/bench/speed.py . $(BENCH_FLAGS)
accuracy: all bench/accuracy
	bench/accuracy $(SEEDS)
predictors: all
	$(srcdir)/bench/predictors.py ./livesim $(BENCH_FLAGS)

clean-local:
	rm -rf accuracy
