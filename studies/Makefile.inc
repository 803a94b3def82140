libsimulator_a_SOURCES += \
	studies/compare.c studies/compare.h studies/design.c studies/design.h studies/mean.c studies/mean.h \
	studies/sweep.c studies/sweep.h
