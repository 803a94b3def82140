# Plugins export their descriptor and nothing else, and a missing symbol shows when they are loaded.
AM_LDFLAGS = -Wl,-z,now
PLUGIN_LDFLAGS = $(AM_LDFLAGS) -module -avoid-version -shared -export-symbols-regex '^livesim_plugin$$' -lm

plugin_LTLIBRARIES = \
	plugins/analytic.la plugins/bestoffset.la plugins/bimodal.la plugins/btb.la plugins/cache.la plugins/cacti.la \
	plugins/bimode.la plugins/targetcache.la \
	plugins/cascaded.la plugins/dram.la plugins/drrip.la plugins/fixed.la plugins/functional.la plugins/gshare.la \
	plugins/hybrid.la plugins/inorder.la plugins/ittage.la plugins/lru.la plugins/nextline.la plugins/ogehl.la \
	plugins/ooo.la plugins/perceptron.la plugins/perfect.la plugins/radix.la plugins/random.la plugins/ras.la \
	plugins/ship.la plugins/srrip.la plugins/stream.la plugins/stride.la plugins/tage.la plugins/tagescl.la \
	plugins/tlb.la plugins/twolevel.la plugins/hawkeye.la plugins/localdelta.la plugins/signaturepath.la \
	plugins/crossbar.la plugins/mesh.la plugins/mesi.la plugins/ring.la plugins/torus.la \
	plugins/blind.la plugins/decoupled.la plugins/storesets.la plugins/shuffled.la
noinst_HEADERS = \
	plugins/bpred/corrector.h plugins/bpred/counters.h plugins/bpred/history.h plugins/bpred/loop.h \
	plugins/bpred/tage.h plugins/bpred/tagged.h plugins/caches/lines.h plugins/caches/miss_registers.h \
	plugins/cores/hardware.h plugins/cores/issue_window.h plugins/cores/pipeline.h plugins/cores/stage.h plugins/cores/states.h plugins/cores/store_queue.h \
	plugins/caches/arrivals.h plugins/caches/prefetching.h plugins/caches/transfers.h \
	plugins/bpred/targets.h plugins/cores/convergence.h plugins/cores/fusion.h plugins/cores/top_down.h plugins/cores/wrong_path.h \
	plugins/cores/execute.h plugins/cores/logs.h plugins/cores/ooo.h plugins/cores/vector_unit.h plugins/cores/backlog.h plugins/memory/activations.h \
	plugins/memory/calendar.h plugins/memory/energy.h plugins/power/array.h plugins/power/circuits.h \
	plugins/power/logic.h plugins/power/sram.h plugins/power/supply.h plugins/power/technology.h plugins/replacement/rrip.h \
	plugins/coherence/mesi.h plugins/coherence/network.h

plugins_hawkeye_la_SOURCES = plugins/replacement/hawkeye.c
plugins_hawkeye_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_localdelta_la_SOURCES = plugins/prefetchers/localdelta.c
plugins_localdelta_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_signaturepath_la_SOURCES = plugins/prefetchers/signaturepath.c
plugins_signaturepath_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_bimodal_la_SOURCES = plugins/bpred/bimodal.c
plugins_bimodal_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_btb_la_SOURCES = plugins/bpred/btb.c
plugins_btb_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_cascaded_la_SOURCES = plugins/bpred/cascaded.c
plugins_cascaded_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_bimode_la_SOURCES = plugins/bpred/bimode.c
plugins_bimode_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_targetcache_la_SOURCES = plugins/bpred/targetcache.c
plugins_targetcache_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_gshare_la_SOURCES = plugins/bpred/gshare.c
plugins_gshare_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_hybrid_la_SOURCES = plugins/bpred/hybrid.c
plugins_hybrid_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ittage_la_SOURCES = plugins/bpred/ittage.c
plugins_ittage_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ogehl_la_SOURCES = plugins/bpred/ogehl.c
plugins_ogehl_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_perceptron_la_SOURCES = plugins/bpred/perceptron.c
plugins_perceptron_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_perfect_la_SOURCES = plugins/bpred/perfect.c
plugins_perfect_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ras_la_SOURCES = plugins/bpred/ras.c
plugins_ras_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_tage_la_SOURCES = plugins/bpred/tage.c
plugins_tage_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_tagescl_la_SOURCES = plugins/bpred/tagescl.c
plugins_tagescl_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_twolevel_la_SOURCES = plugins/bpred/twolevel.c
plugins_twolevel_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_cache_la_SOURCES = plugins/caches/cache.c
plugins_cache_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_tlb_la_SOURCES = plugins/caches/tlb.c
plugins_tlb_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_functional_la_SOURCES = plugins/cores/functional.c
plugins_functional_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_inorder_la_SOURCES = plugins/cores/inorder.c
plugins_inorder_la_CFLAGS = $(AM_CFLAGS) $(CORE_CFLAGS)
plugins_inorder_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ooo_la_SOURCES = plugins/cores/ooo.c
plugins_ooo_la_CFLAGS = $(AM_CFLAGS) $(CORE_CFLAGS)
plugins_ooo_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_dram_la_SOURCES = plugins/memory/dram.c
plugins_dram_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_fixed_la_SOURCES = plugins/memory/fixed.c
plugins_fixed_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_radix_la_SOURCES = plugins/memory/radix.c
plugins_radix_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_analytic_la_SOURCES = plugins/power/analytic.c
plugins_analytic_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_cacti_la_SOURCES = plugins/power/cacti.c
plugins_cacti_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_bestoffset_la_SOURCES = plugins/prefetchers/bestoffset.c
plugins_bestoffset_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_nextline_la_SOURCES = plugins/prefetchers/nextline.c
plugins_nextline_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_stream_la_SOURCES = plugins/prefetchers/stream.c
plugins_stream_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_stride_la_SOURCES = plugins/prefetchers/stride.c
plugins_stride_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_drrip_la_SOURCES = plugins/replacement/drrip.c
plugins_drrip_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_lru_la_SOURCES = plugins/replacement/lru.c
plugins_lru_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_random_la_SOURCES = plugins/replacement/random.c
plugins_random_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ship_la_SOURCES = plugins/replacement/ship.c
plugins_ship_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_srrip_la_SOURCES = plugins/replacement/srrip.c
plugins_srrip_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_crossbar_la_SOURCES = plugins/coherence/crossbar.c
plugins_crossbar_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_mesh_la_SOURCES = plugins/coherence/mesh.c
plugins_mesh_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_mesi_la_SOURCES = plugins/coherence/mesi.c
plugins_mesi_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_ring_la_SOURCES = plugins/coherence/ring.c
plugins_ring_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_torus_la_SOURCES = plugins/coherence/torus.c
plugins_torus_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_blind_la_SOURCES = plugins/cores/blind.c
plugins_blind_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_decoupled_la_SOURCES = plugins/cores/decoupled.c
plugins_decoupled_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_storesets_la_SOURCES = plugins/cores/storesets.c
plugins_storesets_la_LDFLAGS = $(PLUGIN_LDFLAGS)
plugins_shuffled_la_SOURCES = plugins/memory/shuffled.c
plugins_shuffled_la_LDFLAGS = $(PLUGIN_LDFLAGS)
