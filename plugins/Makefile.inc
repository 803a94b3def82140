# Plugins export their descriptor and nothing else, and a missing symbol shows when they are loaded.
AM_LDFLAGS = -Wl,-z,now
PLUGIN_LDFLAGS = $(AM_LDFLAGS) -module -avoid-version -shared -export-symbols-regex '^livesim_plugin$$' -lm

plugin_LTLIBRARIES = \
	plugins/btb.la plugins/cascaded.la plugins/hybrid.la plugins/ogehl.la plugins/ras.la plugins/twolevel.la \
	plugins/cache.la plugins/fixed.la plugins/ooo.la
noinst_HEADERS = \
	plugins/bpred/history.h plugins/caches/miss_registers.h plugins/cores/issue_window.h \
	plugins/cores/store_queue.h

plugins_btb_la_SOURCES = plugins/bpred/btb.c
plugins_btb_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_cascaded_la_SOURCES = plugins/bpred/cascaded.c
plugins_cascaded_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_hybrid_la_SOURCES = plugins/bpred/hybrid.c
plugins_hybrid_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ogehl_la_SOURCES = plugins/bpred/ogehl.c
plugins_ogehl_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ras_la_SOURCES = plugins/bpred/ras.c
plugins_ras_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_twolevel_la_SOURCES = plugins/bpred/twolevel.c
plugins_twolevel_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_cache_la_SOURCES = plugins/caches/cache.c
plugins_cache_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_fixed_la_SOURCES = plugins/caches/fixed.c
plugins_fixed_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ooo_la_SOURCES = plugins/cores/ooo.c
plugins_ooo_la_LDFLAGS = $(PLUGIN_LDFLAGS)
