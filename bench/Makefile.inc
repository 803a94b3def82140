EXTRA_DIST += bench/speed.py

# Built with the tests so that it does not rot, but run only on request.
check_PROGRAMS += bench/accuracy
bench_accuracy_SOURCES = bench/accuracy.c bench/real_runs.c bench/replays.c bench/study.c bench/study.h

.PHONY: bench accuracy
bench: all
	$(srcdir)/bench/speed.py . $(BENCH_FLAGS)
accuracy: all bench/accuracy
	bench/accuracy $(SEEDS)

clean-local:
	rm -rf accuracy
