EXTRA_DIST += tests/reference tests/installed tests/tutorial tests/validate.py tests/guests/churn.c tests/guests/crash.c \
	tests/guests/events.c tests/guests/exceptions.cc tests/guests/goroutines.go tests/guests/library.c \
	tests/guests/linking.c tests/guests/mappings.c tests/guests/marked.c tests/guests/openmp.c tests/guests/show.h \
	tests/guests/signals.c tests/guests/simulated.c tests/guests/system.c tests/guests/threading.c \
	tests/guests/descriptors.c tests/guests/inheritance.c \
	tests/guests/family.c tests/guests/processes.c tests/guests/vector_state.c \
	tests/guests/limits.c tests/guests/bare.s tests/guests/waits.c tests/libraries tests/profiles tests/saved tests/served.py tests/page_api.py \
	tests/page_browser.py tests/crew.py tests/cluster_answers.py tests/cluster_common.py tests/cluster_network.py \
	tests/cluster_slurm.py tests/pinned tests/modules tests/plugins/witness.c tests/large_pages.c tests/plugins/mirror.c

# scripts/fuzz builds it, with Clang.
EXTRA_PROGRAMS = tests/fuzz/fuzzer
tests_fuzz_fuzzer_SOURCES = tests/fuzz/libraries.c tests/fuzz/main.c tests/fuzz/messages.c tests/fuzz/programs.c \
	tests/fuzz/readers.c tests/fuzz/readers.h tests/fuzz/traces.c tests/fuzz/yaml.c
tests_fuzz_fuzzer_CPPFLAGS = $(AM_CPPFLAGS) -DBUILD_DIR='"$(abs_builddir)"'
tests_fuzz_fuzzer_LDFLAGS = -fsanitize=fuzzer

tests_suite_SOURCES = \
	tests/commands/test_cluster.c tests/commands/test_exploration.c tests/commands/test_faults.c \
	tests/commands/test_fit.c tests/commands/test_hosts.c tests/commands/test_page.c tests/commands/test_pipeline.c \
	tests/commands/test_studies.c tests/commands/test_subsets.c tests/commands/test_suites.c \
	tests/commands/test_notes.c \
	tests/commands/test_waiting.c tests/commands/test_watch.c tests/commands/test_workloads.c \
	tests/emulation/test_engines.c tests/emulation/test_guests.c tests/emulation/test_processes.c \
	tests/emulation/test_programs.c tests/emulation/test_recordings.c tests/emulation/test_regions.c \
	tests/emulation/test_trace_formats.c tests/emulation/test_trace_packing.c tests/emulation/test_traces.c \
	tests/emulation/test_shared_pages.c tests/emulation/test_stream.c tests/emulation/test_vector_state.c \
	tests/emulation/test_vectors.c tests/loops.c tests/loops.h \
	tests/model/test_adapters.c tests/model/test_caches.c tests/model/test_coherence.c \
	tests/model/test_descriptions.c tests/model/test_events.c \
	tests/model/test_forks.c tests/model/test_frontend.c tests/model/test_laws.c \
	tests/model/test_limits.c tests/model/test_mechanisms.c tests/model/test_memory.c tests/model/test_multicore.c \
	tests/model/test_declarations.c \
	tests/model/test_plugins.c tests/model/test_power.c tests/model/test_predictors.c tests/model/test_prefetchers.c \
	tests/model/test_replacement.c tests/model/test_timing.c tests/model/test_vector_unit.c tests/random_program.c \
	tests/random_program.h tests/sampling/test_checkpoints.c tests/sampling/test_chunking.c \
	tests/sampling/test_estimators.c tests/sampling/test_generated.c \
	tests/sampling/test_history.c tests/sampling/test_efforts.c tests/sampling/test_parking.c \
	tests/sampling/test_libraries.c \
	tests/sampling/test_methods.c tests/sampling/test_statistical.c tests/stream.c tests/stream.h tests/support.c \
	tests/support.h tests/trace_runs.c tests/trace_runs.h
tests_suite_SOURCES += tests/held_command.c tests/held_command.h
tests_suite_CPPFLAGS = $(AM_CPPFLAGS) $(CRITERION_CFLAGS) -DBUILD_DIR='"$(abs_builddir)"' -DGUEST_CC='"$(GUEST_CC)"'
tests_suite_LDADD = $(LDADD) $(CRITERION_LIBS)

# Without -rpath, libtool would not make a shared module of something that is never installed.
tests_plugins_faulty_la_SOURCES = tests/plugins/faulty.c
tests_plugins_faulty_la_LDFLAGS = $(PLUGIN_LDFLAGS) -rpath $(plugindir)

EXTRA_DIST += tests/guests/random_encodings.c tests/guests/parts.c tests/generator

CORNER_GUESTS = tests/guests/advice tests/guests/controls tests/guests/settings tests/guests/signal_corners \
	tests/guests/kept_state
EXTRA_DIST += tests/guests/corners.h tests/guests/advice.c tests/guests/controls.c tests/guests/settings.c \
	tests/guests/signal_corners.c tests/guests/kept_state.c tests/guests/refusals.s

DYNAMIC_GUEST_FLAGS = -O2 -w -idirafter /usr/include

tests/guests/%: tests/guests/%.c tests/guests/show.h tests/guests/corners.h
	$(GUEST_BEGIN) $(GUEST_CC) $(GUEST_FLAGS) $< -lm -o $@
tests/guests/native/parts: tests/guests/parts.c
	$(GUEST_BEGIN) $(CC) -O2 -static $< -o $@
tests/guests/marked: tests/guests/marked.c core/include/livesim/roi.h
	$(GUEST_BEGIN) $(GUEST_CC) $(GUEST_FLAGS) -nostdlib -I$(srcdir)/core/include $< -o $@
tests/guests/linking: tests/guests/linking.c tests/guests/show.h
	$(GUEST_BEGIN) $(GUEST_CC) $(DYNAMIC_GUEST_FLAGS) -fPIE -pie $< -o $@
tests/guests/library.so: tests/guests/library.c
	$(GUEST_BEGIN) $(GUEST_CC) $(DYNAMIC_GUEST_FLAGS) -fPIC -shared $< -o $@
tests/guests/openmp: tests/guests/openmp.c
	$(GUEST_BEGIN) $(GUEST_CC) $(DYNAMIC_GUEST_FLAGS) -fopenmp $< -o $@
tests/guests/exceptions: tests/guests/exceptions.cc
	$(GUEST_BEGIN) $(GUEST_CXX) $(DYNAMIC_GUEST_FLAGS) -pthread $< -o $@
tests/guests/goroutines: tests/guests/goroutines.go
	$(GUEST_BEGIN) $(GUEST_GO_BUILD) -o $@ $<
mostlyclean-local:
	rm -rf go-cache tests/guests/dynamic

# The bundled programs again, for bench/guests.py.
tests/guests/dynamic/script: workloads/script.c
	$(GUEST_BEGIN) $(GUEST_CC) $(DYNAMIC_GUEST_FLAGS) -I/usr/share/duktape $< /usr/share/duktape/duktape.c -lm -o $@
tests/guests/dynamic/%: workloads/%.c
	$(GUEST_BEGIN) $(GUEST_CC) $(DYNAMIC_GUEST_FLAGS) $< -lm -o $@
tests/guests/dynamic/%: workloads/%.cc
	$(GUEST_BEGIN) $(GUEST_CXX) $(DYNAMIC_GUEST_FLAGS) -DNDEBUG -I/usr/include/eigen3 $< -o $@
tests/guests/dynamic/%: workloads/%.f90
	$(GUEST_BEGIN) $(GUEST_FC) -O2 $< -o $@

if CAN_TEST
check_PROGRAMS += tests/suite
check_LTLIBRARIES = tests/plugins/faulty.la
check_DATA = tests/guests/churn tests/guests/crash tests/guests/events tests/guests/exceptions \
	tests/guests/goroutines tests/guests/library.so tests/guests/linking tests/guests/mappings tests/guests/marked \
	tests/guests/openmp tests/guests/signals tests/guests/simulated tests/guests/system tests/guests/threading \
	tests/guests/limits tests/guests/waits tests/guests/descriptors tests/guests/family tests/guests/processes \
	tests/guests/vector_state tests/guests/inheritance $(CORNER_GUESTS)
check_DATA += tests/guests/parts tests/guests/native/parts
CLEANFILES += $(check_DATA)
TESTS = tests/suite
LAWS_PAIRS = 10000
laws: all tests/suite$(EXEEXT)
	status=0; for seed in $$(seq 1 1000 $(LAWS_PAIRS)); do \
		LAWS_SEED=$$seed LAWS_PAIRS=1000 tests/suite --filter 'laws/*' || status=1; done; exit $$status
generated: all tests/guests/parts tests/guests/native/parts
	$(srcdir)/tests/generator/generate.py . $(GENERATOR_FLAGS)
else
check-local:
	@echo "The tests need Criterion and the bundled workloads; scripts/test installs what is missing." >&2; exit 1
endif

coverage:
	$(srcdir)/scripts/coverage '$(COVERAGE_TESTS)'
.PHONY: coverage generated laws

installcheck-local:
	$(srcdir)/tests/installed $(DESTDIR)$(bindir) $(DESTDIR)$(pkgconfigdir) $(DESTDIR)$(docdir)
