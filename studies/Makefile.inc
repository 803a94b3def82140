libsimulator_a_SOURCES += \
	studies/mean.c studies/mean.h
