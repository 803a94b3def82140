dist_workload_DATA = workloads/catalogue.yaml
EXTRA_DIST += workloads/image.c workloads/script.c workloads/solver.cc workloads/paths.cc workloads/heat.f90 \
	workloads/spikes.c workloads/kernels.c workloads/filter.c workloads/threads.c workloads/kmeans.c \
	workloads/server.c workloads/orders.cc workloads/runs.c workloads/compiler.go workloads/stereo.c

# The libraries that the programs drive are source in the host's own folders. The figures in tests/reference hold for
# exactly these flags.
GUEST_FLAGS = -O2 -static -w -idirafter /usr/include
# Guests do not depend on the host's flags, so GUESTS_FROM may name another build to copy them from.
GUEST_BEGIN = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(if $(GUESTS_FROM),exec cp $(GUESTS_FROM)/$@ $@;)

GO_CACHE = $(abs_builddir)/go-cache
GUEST_GO_BUILD = GOOS=linux GOARCH=riscv64 CGO_ENABLED=0 GOPROXY=off GOCACHE=$(GO_CACHE) \
	$(GO) build -trimpath -gcflags=all=-dwarf=false -ldflags=-w

if WORKLOADS
workload_DATA = workloads/image workloads/script workloads/solver workloads/paths workloads/heat workloads/spikes \
	workloads/kernels workloads/filter workloads/threads workloads/kmeans workloads/server workloads/orders workloads/runs
if HAVE_GO
workload_DATA += workloads/compiler
endif
if HAVE_GUEST_CLANG
workload_DATA += workloads/stereo
endif
CLEANFILES += $(workload_DATA)

workloads/script: workloads/script.c
	$(GUEST_BEGIN) $(GUEST_CC) $(GUEST_FLAGS) -I/usr/share/duktape $< /usr/share/duktape/duktape.c -lm -o $@
# The static OpenMP runtime makes the linker warn of dlopen, which it uses only for accelerators.
workloads/kmeans: workloads/kmeans.c
	$(GUEST_BEGIN) $(GUEST_CC) $(GUEST_FLAGS) -fopenmp -Wl,--no-warnings $< -o $@
# An overlay adds our one file to the compiler's own folder.
workloads/compiler: workloads/compiler.go
	$(GUEST_BEGIN) printf '{"Replace": {"%s/src/cmd/compile/workload.go": "%s"}}' "$$($(GO) env GOROOT)" \
		"$(abs_srcdir)/workloads/compiler.go" >$@.json && \
		$(GUEST_GO_BUILD) -overlay $@.json -o $@ cmd/compile && rm $@.json
# GCC 12 does not vectorise for RISC-V, but it has the C library. QEMU 7.2 runs these extensions, and so can check them.
workloads/stereo: workloads/stereo.c
	$(GUEST_BEGIN) $(GUEST_CLANG) --target=riscv64-linux-gnu -march=rv64gcv_zba_zbb_zbs -O2 -ffp-contract=off \
		-c $< -o $@.o && $(GUEST_CC) -static $@.o -o $@ && rm $@.o
workloads/%: workloads/%.c
	$(GUEST_BEGIN) $(GUEST_CC) $(GUEST_FLAGS) -pthread $< -lm -o $@
workloads/%: workloads/%.cc
	$(GUEST_BEGIN) $(GUEST_CXX) $(GUEST_FLAGS) -DNDEBUG -I/usr/include/eigen3 $< -o $@
# The static Fortran runtime makes the linker warn of floating-point traps, which RISC-V does not have.
workloads/%: workloads/%.f90
	$(GUEST_BEGIN) $(GUEST_FC) -O2 -static -Wl,--no-warnings $< -o $@
endif
