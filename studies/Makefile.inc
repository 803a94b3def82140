libsimulator_a_SOURCES += \
	studies/batch.c studies/batch.h studies/chunking/chunking.c studies/chunking/chunking.h studies/chunking/seams.c \
	studies/chunking/seams.h studies/compare/compare.c studies/compare/compare.h studies/compare/mean.c \
	studies/compare/mean.h studies/compare/sweep.c studies/compare/sweep.h studies/design/design.c \
	studies/design/design.h studies/explore/confirmation.c studies/explore/confirmation.h studies/explore/effects.c \
	studies/explore/effects.h studies/explore/evaluation.c studies/explore/evaluation.h studies/explore/exploration.c \
	studies/explore/exploration.h studies/explore/race.c studies/explore/race.h studies/explore/search.c \
	studies/explore/search.h studies/explore/space.c studies/explore/space.h studies/fit/fit.c studies/fit/fit.h \
	studies/fit/measurements.c studies/fit/measurements.h studies/hotspots/hotspots.c studies/hotspots/hotspots.h \
	studies/live/answering.c studies/live/drawing.c studies/live/internals.h studies/live/live.c studies/live/live.h \
	studies/live/preview.c studies/live/preview.h studies/live/setup.c studies/live/setup.h studies/live/spending.c \
	studies/live/whole.c studies/live/whole.h studies/pipeline/disassembly.c studies/pipeline/disassembly.h \
	studies/pipeline/konata.c studies/pipeline/pipeline.h studies/pipeline/recorder.c studies/plugin_check/exercise.c \
	studies/plugin_check/exercise.h studies/plugin_check/plugin_check.c studies/plugin_check/plugin_check.h \
	studies/plugin_check/stress.c studies/plugin_check/stress.h studies/simpoint/files.c studies/simpoint/files.h \
	studies/simpoint/phases.c studies/simpoint/phases.h studies/simpoint/simpoint.c studies/simpoint/simpoint.h \
	studies/smarts/smarts.c studies/smarts/smarts.h studies/statistical/flow.c studies/statistical/flow.h \
	studies/statistical/profile.c studies/statistical/profile.h studies/statistical/profiler.c \
	studies/statistical/profiler.h studies/statistical/stub_caches.c studies/statistical/stub_caches.h \
	studies/statistical/synthesis.c studies/statistical/synthesis.h studies/subset/character.c \
	studies/subset/character.h studies/subset/components.c studies/subset/components.h studies/subset/tree.c \
	studies/subset/tree.h studies/survey.c studies/survey.h studies/targets/bundle.c studies/targets/bundle.h \
	studies/targets/keeper.c studies/targets/keeper.h studies/targets/suite.c studies/targets/suite.h \
	studies/targets/suite_entry.c studies/targets/suite_entry.h studies/targets/target.c studies/targets/target.h \
	studies/targets/target_options.h studies/together/together.c studies/together/together.h studies/warming/length.c \
	studies/warming/length.h studies/warming/policies.c studies/warming/policies.h studies/watching/file_watcher.c \
	studies/watching/file_watcher.h studies/whole_run/dispatcher.c studies/whole_run/dispatcher.h \
	studies/whole_run/execution.c studies/whole_run/execution.h studies/whole_run/fast_forward.c \
	studies/whole_run/fast_forward.h studies/whole_run/full.c studies/whole_run/full.h \
	studies/whole_run/recorded_run.h studies/whole_run/run_totals.c studies/whole_run/run_totals.h \
	studies/whole_run/slice.c studies/whole_run/slice.h studies/whole_run/speed_profile.c \
	studies/whole_run/speed_profile.h
