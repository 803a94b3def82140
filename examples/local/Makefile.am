ACLOCAL_AMFLAGS = -I m4

plugin_LTLIBRARIES = local.la
local_la_SOURCES = local.cc
local_la_CXXFLAGS = $(LIVESIM_CFLAGS)
local_la_LDFLAGS = -module -avoid-version -export-symbols-regex '^livesim_plugin$$' $(LIVESIM_LIBS)

check-local: local.la
	livesim plugin check --plugin-path . local
