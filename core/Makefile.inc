pkginclude_HEADERS = \
	core/include/livesim/branch.h core/include/livesim/coherence.h core/include/livesim/core.h \
	core/include/livesim/instruction.h core/include/livesim/level.h core/include/livesim/memory.h \
	core/include/livesim/plugin.h core/include/livesim/power.h core/include/livesim/roi.h \
	core/include/livesim/laws.h core/include/livesim/structure.h

libsimulator_a_SOURCES += \
	core/base/allocate.c core/base/allocate.h core/base/bytes.c core/base/bytes.h core/base/child.c \
	core/base/child.h core/base/draft.c core/base/draft.h core/base/error.c core/base/error.h core/base/hash.c \
	core/base/hash.h core/base/host.c core/base/host.h core/base/kmeans.c core/base/kmeans.h core/base/map.c \
	core/base/map.h core/base/random.h core/base/suggest.c core/base/suggest.h core/base/text_file.c \
	core/base/text_file.h core/base/tool.c core/base/tool.h core/base/units.c core/base/units.h core/base/vigil.c \
	core/base/resources.c core/base/resources.h core/base/vigil.h core/base/words.c core/base/words.h

libsimulator_a_SOURCES += \
	core/emulation/block_log.h core/emulation/guest.c core/emulation/guest.h core/emulation/guest_memory.h \
	core/emulation/linux/address_space.c core/emulation/linux/address_space.h core/emulation/linux/executable.c \
	core/emulation/linux/executable.h core/emulation/linux/files.c core/emulation/linux/files.h \
	core/emulation/linux/journal.c core/emulation/linux/journal.h core/emulation/linux/loader.c \
	core/emulation/linux/mappings.c core/emulation/linux/mappings.h core/emulation/linux/process.c \
	core/emulation/linux/process.h core/emulation/linux/procfs.c core/emulation/linux/procfs.h \
	core/emulation/linux/program.c core/emulation/linux/program.h core/emulation/linux/scheduler.c \
	core/emulation/linux/scheduler.h core/emulation/linux/signals.c core/emulation/linux/signals.h \
	core/emulation/linux/symbols.c core/emulation/linux/symbols.h core/emulation/linux/syscall.c \
	core/emulation/linux/syscall.h core/emulation/linux/syscall_event.c core/emulation/linux/syscall_file.c \
	core/emulation/linux/syscall_limit.c core/emulation/linux/syscall_memory.c core/emulation/linux/syscall_path.c \
	core/emulation/linux/syscall_process.c core/emulation/linux/syscall_signal.c \
	core/emulation/linux/syscall_thread.c core/emulation/linux/syscall_time.c \
	core/emulation/linux/syscall_transfer.c core/emulation/linux/thread.h core/emulation/linux/timers.c \
	core/emulation/linux/timers.h core/emulation/linux/transcript.c core/emulation/linux/transcript.h \
	core/emulation/recent.h core/emulation/riscv/compressed.def core/emulation/riscv/cpu.h \
	core/emulation/riscv/decode.c core/emulation/riscv/decode.h core/emulation/riscv/extensions.c \
	core/emulation/riscv/extensions.h core/emulation/riscv/hostfloat.h core/emulation/riscv/instructions.def \
	core/emulation/riscv/interpreter.c core/emulation/riscv/interpreter.h core/emulation/riscv/semantics.h \
	core/emulation/riscv/softfloat.c core/emulation/riscv/softfloat.h core/emulation/riscv/x86/assembler.c \
	core/emulation/riscv/x86/assembler.h core/emulation/riscv/x86/emit_bits.c \
	core/emulation/riscv/x86/emit_float.c core/emulation/riscv/x86/emit_integer.c \
	core/emulation/riscv/x86/emit_memory.c core/emulation/riscv/x86/emit_unit.c core/emulation/riscv/x86/emitter.h \
	core/emulation/riscv/x86/translator.c core/emulation/riscv/x86/translator.h core/emulation/source.h \
	core/emulation/spinning.c core/emulation/spinning.h core/emulation/stamps.c core/emulation/stamps.h \
	core/emulation/tape.c core/emulation/tape.h core/emulation/traces/cbp.c core/emulation/traces/cbp.h \
	core/emulation/traces/champsim.c core/emulation/traces/champsim.h core/emulation/traces/compressor.c \
	core/emulation/traces/compressor.h core/emulation/traces/decompressor.c core/emulation/traces/decompressor.h \
	core/emulation/traces/feed.c core/emulation/traces/feed.h core/emulation/traces/formats.c \
	core/emulation/traces/formats.h core/emulation/traces/inference.c core/emulation/traces/inference.h \
	core/emulation/traces/packer.c core/emulation/traces/packing.h core/emulation/traces/packing_model.h \
	core/emulation/traces/reader.c core/emulation/traces/reader.h core/emulation/traces/stretch.h \
	core/emulation/traces/unpacker.c core/emulation/traces/writer.c core/emulation/traces/writer.h

libsimulator_a_SOURCES += \
	core/checkpoint/bounds.c core/checkpoint/bounds.h core/checkpoint/builder.c core/checkpoint/builder.h \
	core/checkpoint/capture.c core/checkpoint/excerpt.c core/checkpoint/excerpt.h core/checkpoint/flex.c \
	core/checkpoint/flex.h core/checkpoint/flex_capture.c core/checkpoint/history.c core/checkpoint/history.h \
	core/checkpoint/history_reader.c core/checkpoint/history_reader.h core/checkpoint/history_recorder.c \
	core/checkpoint/history_recorder.h core/checkpoint/history_streams.c core/checkpoint/history_streams.h \
	core/checkpoint/history_writer.c core/checkpoint/history_writer.h core/checkpoint/keeper.c \
	core/checkpoint/keeper.h core/checkpoint/library.c core/checkpoint/library.h core/checkpoint/live_state.h \
	core/checkpoint/livecache.c core/checkpoint/livecache.h core/checkpoint/placement.c \
	core/checkpoint/placement.h core/checkpoint/profile.c core/checkpoint/profile.h core/checkpoint/recording.c \
	core/checkpoint/recording.h core/checkpoint/replay.c core/checkpoint/sharers.c core/checkpoint/sharers.h \
	core/checkpoint/store.c core/checkpoint/store.h core/checkpoint/workload.c core/checkpoint/workload.h

libsimulator_a_SOURCES += \
	core/machine/activity.c core/machine/activity.h core/machine/assembly.h core/machine/branch_unit.c \
	core/machine/branch_unit.h core/machine/compiler.c core/machine/compiler.h core/machine/cores.c \
	core/machine/cores.h core/machine/description.c core/machine/description.h core/machine/descriptor.c \
	core/machine/descriptor.h core/machine/document.c core/machine/document.h core/machine/guard.c \
	core/machine/guard.h core/machine/hierarchy.c core/machine/hierarchy.h core/machine/instance.c \
	core/machine/joining.c core/machine/laws.c core/machine/laws.h core/machine/layers.c core/machine/layers.h \
	core/machine/ledger.c core/machine/ledger.h core/machine/machine.c core/machine/machine.h \
	core/machine/machine_counters.c core/machine/machine_preload.c core/machine/machine_run.c \
	core/machine/machine_state.c core/machine/machine_warm.c core/machine/metrics.c core/machine/metrics.h \
	core/machine/module.c core/machine/module.h core/machine/monitor.c core/machine/node.c core/machine/node.h \
	core/machine/parameter.c core/machine/parameter.h core/machine/part.c core/machine/part.h \
	core/machine/pricing.c core/machine/pricing.h core/machine/resolved.c core/machine/resolved.h \
	core/machine/result_cache.c core/machine/result_cache.h core/machine/structure.c core/machine/structure.h \
	core/machine/wiring.c

libsimulator_a_SOURCES += \
	core/sampling/advice.c core/sampling/advice.h core/sampling/bias.c core/sampling/bias.h \
	core/sampling/calibrated.c core/sampling/clusters.c core/sampling/clusters.h core/sampling/correction.c \
	core/sampling/correction.h core/sampling/course.c core/sampling/course.h core/sampling/draws.c \
	core/sampling/estimator.c core/sampling/estimator.h core/sampling/events.c core/sampling/events.h \
	core/sampling/evidence.c core/sampling/evidence.h core/sampling/fit.c core/sampling/fit.h \
	core/sampling/forking.c core/sampling/forking.h core/sampling/full.c core/sampling/full.h \
	core/sampling/interleaving.c core/sampling/interleaving.h core/sampling/live.c core/sampling/live.h \
	core/sampling/pass.c core/sampling/pass.h core/sampling/pass_plan.c core/sampling/pass_plan.h \
	core/sampling/pass_result.c core/sampling/pass_result.h core/sampling/playback.c core/sampling/playback.h \
	core/sampling/pool.c core/sampling/pool.h core/sampling/preparation.c core/sampling/preparation.h \
	core/sampling/probes.c core/sampling/probes.h core/sampling/sample.c core/sampling/sample.h \
	core/sampling/sampler.c core/sampling/sampler.h core/sampling/schedule.c core/sampling/schedule.h \
	core/sampling/setup.c core/sampling/setup.h core/sampling/simple.c core/sampling/slice.c core/sampling/slice.h \
	core/sampling/stored_state.c core/sampling/stored_state.h core/sampling/tally.c core/sampling/tally.h \
	core/sampling/trial.c core/sampling/trial.h core/sampling/verdicts.c core/sampling/verdicts.h \
	core/sampling/warming.c core/sampling/warming.h
