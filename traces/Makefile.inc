libsimulator_a_SOURCES += \
	traces/cbp.c traces/cbp.h traces/champsim.c traces/champsim.h traces/compressor.c traces/compressor.h \
	traces/decompressor.c traces/decompressor.h traces/feed.c traces/feed.h traces/formats.c traces/formats.h \
	traces/inference.c traces/inference.h traces/reader.c traces/reader.h traces/recorded_file.c \
	traces/recorded_file.h traces/stretch.h traces/writer.c traces/writer.h
