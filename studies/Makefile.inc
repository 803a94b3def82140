libsimulator_a_SOURCES += \
	studies/batch.c studies/batch.h studies/chunking.c studies/chunking.h studies/compare.c studies/compare.h \
	studies/design.c studies/design.h studies/exercise.c studies/exercise.h studies/explore/appraisal.c \
	studies/explore/appraisal.h studies/explore/confirmation.c studies/explore/confirmation.h \
	studies/explore/effects.c studies/explore/effects.h studies/explore/exploration.c \
	studies/explore/exploration.h studies/explore/race.c studies/explore/race.h studies/explore/search.c \
	studies/explore/search.h studies/explore/space.c studies/explore/space.h studies/hotspots.c studies/hotspots.h \
	studies/mean.c studies/mean.h studies/phases.c studies/phases.h studies/plugin_check.c studies/plugin_check.h \
	studies/relay.c studies/relay.h studies/scout.c studies/scout.h studies/simpoint.c studies/simpoint.h \
	studies/simpoint_files.c studies/simpoint_files.h studies/smarts.c studies/smarts.h studies/statistical/flow.c \
	studies/statistical/flow.h studies/statistical/phantom.c studies/statistical/phantom.h \
	studies/statistical/profile.c studies/statistical/profile.h studies/statistical/profiler.c \
	studies/statistical/profiler.h studies/statistical/synthesis.c studies/statistical/synthesis.h \
	studies/stress.c studies/stress.h \
	studies/subject.h studies/subset/character.c studies/subset/character.h studies/subset/components.c \
	studies/subset/components.h studies/subset/tree.c studies/subset/tree.h studies/survey.c studies/survey.h \
	studies/sweep.c studies/sweep.h studies/timetable.c studies/timetable.h studies/together.c studies/together.h
