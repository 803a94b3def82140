recorderdir = $(pkglibdir)/recorder

EXTRA_DIST += tests/recordings
systemdir = $(docdir)/examples/system
dist_system_SCRIPTS = examples/system/build examples/system/record
dist_system_DATA = examples/system/init examples/system/marker.c

libsimulator_a_SOURCES += \
	recorder/blocks.c recorder/blocks.h recorder/decoders/decoder.c recorder/decoders/decoder.h \
	recorder/decoders/riscv.c recorder/protocol.h recorder/qemu_process.c recorder/qemu_process.h recorder/recorder.c \
	recorder/recorder.h recorder/stream.c recorder/stream.h recorder/turns.c recorder/turns.h

recorder_LTLIBRARIES = recorder/qemu.la
MODULE_LDFLAGS = -module -avoid-version -shared
recorder_qemu_la_SOURCES = recorder/plugin/log.c recorder/plugin/log.h recorder/plugin/program.c recorder/plugin/qemu.h \
	recorder/plugin/system.c
# QEMU could not load a sanitizer's library so late. Libtool passes the flag to the link only behind -Wc.
recorder_qemu_la_CFLAGS = $(AM_CFLAGS) -fno-sanitize=all -fno-plt
recorder_qemu_la_LDFLAGS = $(MODULE_LDFLAGS) -Wc,-fno-sanitize=all -export-symbols-regex '^qemu_plugin_' -pthread

if HAVE_ZYDIS
recorder_LTLIBRARIES += recorder/x86_64.la
endif
recorder_x86_64_la_SOURCES = recorder/decoders/x86_64.c
recorder_x86_64_la_LDFLAGS = $(MODULE_LDFLAGS)
recorder_x86_64_la_LIBADD = -lZydis

if HAVE_CAPSTONE
recorder_LTLIBRARIES += recorder/aarch64.la
endif
recorder_aarch64_la_SOURCES = recorder/decoders/aarch64.c
recorder_aarch64_la_LDFLAGS = $(MODULE_LDFLAGS)
recorder_aarch64_la_LIBADD = -lcapstone
