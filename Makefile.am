ACLOCAL_AMFLAGS = -I m4

plugindir = $(pkglibdir)/plugins
machinedir = $(pkgdatadir)/machines
workloaddir = $(pkgdatadir)/workloads

AM_CPPFLAGS = -D_GNU_SOURCE -iquote $(srcdir) -I$(srcdir)/core/include $(LIBRARIES_CFLAGS) $(EVENT_CFLAGS) $(ZMQ_CFLAGS) \
	-DLIVESIM_PLUGIN_DIR='"$(plugindir)"' -DLIVESIM_DATA_DIR='"$(pkgdatadir)"' \
	-DLIVESIM_PROGRAM_DIR='"$(bindir)"' -DLIVESIM_INCLUDE_DIR='"$(includedir)"' -DLIVESIM_DOC_DIR='"$(docdir)"' \
	-DLIVESIM_RECORDER_DIR='"$(recorderdir)"' -DLIVESIM_SOURCE_DIR='"$(abs_srcdir)"'
AM_CFLAGS = $(PROJECT_CFLAGS)
ARFLAGS = cr
LDADD = libsimulator.a $(LIBRARIES_LIBS) $(EVENT_LIBS) $(ZMQ_LIBS) -lcsv -lltdl -liberty -ldl -lm -lpthread

noinst_LIBRARIES = libsimulator.a
libsimulator_a_SOURCES =
bin_PROGRAMS = livesim
dist_machine_DATA = machines/hp.yaml machines/mp.yaml machines/lp.yaml machines/modern.yaml \
	machines/flagship.yaml machines/u74.yaml machines/c910.yaml machines/server16.yaml
EXTRA_DIST = autogen.sh debian scripts .clang-format
check_PROGRAMS =
CLEANFILES =

include base/Makefile.inc
include core/Makefile.inc
include toolchain/Makefile.inc
include traces/Makefile.inc
include recorder/Makefile.inc
include studies/Makefile.inc
include web/Makefile.inc
include cluster/Makefile.inc
include cli/Makefile.inc
include plugins/Makefile.inc
include adapters/Makefile.inc
include workloads/Makefile.inc
include tests/Makefile.inc
include bench/Makefile.inc
include share/Makefile.inc
