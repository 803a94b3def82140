# What is installed besides the program and its plugins.
templatedir = $(pkgdatadir)/templates
schemadir = $(pkgdatadir)/schemas
pkgconfigdir = $(libdir)/pkgconfig
completiondir = $(datadir)/bash-completion/completions

dist_template_DATA = \
	templates/Makefile templates/machine.yaml templates/bpred.c templates/btb.c templates/cache.c templates/core.c \
	templates/indirect.c templates/memory.c templates/power.c templates/prefetcher.c templates/ras.c templates/replacement.c \
	templates/tlb.c templates/directory.c templates/interconnect.c templates/frontend.c templates/memdep.c templates/pages.c
dist_schema_DATA = schemas/machine.schema.json schemas/result.schema.json schemas/space.schema.json
dist_completion_DATA = share/completions/livesim
nobase_dist_doc_DATA = \
	CHANGELOG.md README.md docs/accuracy.md docs/commands.md docs/guests.md docs/internals.md docs/machines.md docs/model.md \
	docs/cluster.md docs/exploring.md docs/methods.md docs/page.md docs/page.png \
	docs/output.md docs/plugins.md docs/power.md docs/predictors.md docs/reference.md docs/speed.md \
	docs/sram.md docs/statistics.md docs/libraries.md docs/multicore.md docs/traces.md \
	CONTRIBUTING.md docs/dependencies.md docs/glossary.md docs/history.md docs/migrating.md docs/overview.md \
	docs/overview.svg docs/tutorial.md docs/modules.md docs/frontend.md docs/validation.md docs/u74.svg docs/c910.svg \
	docs/qemu.md docs/vectors.md \
	examples/local/Makefile.am examples/local/README.md examples/local/configure.ac examples/local/local.cc \
	examples/cbp.yaml examples/champsim.yaml examples/space.yaml
pkgconfig_DATA = share/livesim.pc
man1_MANS = share/livesim.1
EXTRA_DIST += share/livesim.pc.in
CLEANFILES += share/livesim.pc share/livesim.1

# Made each time, since `make install prefix=...` can change what it says.
.PHONY: always
share/livesim.pc: share/livesim.pc.in always
	@$(MKDIR_P) $(@D) && sed -e 's|@prefix[@]|$(prefix)|; s|@includedir[@]|$(includedir)|' \
		-e 's|@plugindir[@]|$(plugindir)|; s|@pkgdatadir[@]|$(pkgdatadir)|; s|@VERSION[@]|$(VERSION)|' $< >$@.new && \
		mv -f $@.new $@
share/livesim.1: livesim$(EXEEXT)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && ./livesim help --man >$@.new && mv -f $@.new $@

uninstall-hook:
	-find $(DESTDIR)$(pkgdatadir)/adapters -depth -type d -empty -delete
	-rmdir $(DESTDIR)$(plugindir) $(DESTDIR)$(recorderdir) \
		$(DESTDIR)$(pkglibdir) $(DESTDIR)$(pkgincludedir) $(DESTDIR)$(machinedir) \
		$(DESTDIR)$(workloaddir) $(DESTDIR)$(templatedir) $(DESTDIR)$(schemadir) $(DESTDIR)$(pagedir) \
		$(DESTDIR)$(pkgdatadir) \
		$(DESTDIR)$(docdir)/docs $(DESTDIR)$(docdir)/examples/local $(DESTDIR)$(systemdir) \
		$(DESTDIR)$(docdir)/examples $(DESTDIR)$(docdir)

# Writes the files that follow from the plugins' descriptors. A test checks that they are current.
.PHONY: reference
reference: livesim$(EXEEXT) $(plugin_LTLIBRARIES)
	LIVESIM_PLUGIN_PATH= ./livesim machine schema >$(srcdir)/schemas/machine.schema.json
	LIVESIM_PLUGIN_PATH= ./livesim plugin reference >$(srcdir)/docs/reference.md
