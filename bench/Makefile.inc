EXTRA_DIST += bench/speed.py

.PHONY: bench
bench: all
	$(srcdir)/bench/speed.py . $(BENCH_FLAGS)
