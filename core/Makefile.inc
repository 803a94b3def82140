pkginclude_HEADERS = \
	core/include/livesim/branch.h core/include/livesim/coherence.h core/include/livesim/core.h \
	core/include/livesim/frontend.h core/include/livesim/instruction.h core/include/livesim/laws.h \
	core/include/livesim/level.h core/include/livesim/memory.h core/include/livesim/pages.h \
	core/include/livesim/plugin.h core/include/livesim/power.h core/include/livesim/roi.h \
	core/include/livesim/stream.h core/include/livesim/structure.h

libsimulator_a_SOURCES += \
	core/emulation/asids.c core/emulation/asids.h core/emulation/code_block.c core/emulation/code_block.h \
	core/emulation/engines.c core/emulation/engines.h core/emulation/filter.h core/emulation/guest.c \
	core/emulation/guest.h core/emulation/guest_memory.h core/emulation/linux/address_space.c \
	core/emulation/linux/address_space.h core/emulation/linux/executable.c core/emulation/linux/executable.h \
	core/emulation/linux/executables.c core/emulation/linux/executables.h core/emulation/linux/files.c \
	core/emulation/linux/files.h core/emulation/linux/journal.c core/emulation/linux/journal.h \
	core/emulation/linux/loader.c core/emulation/linux/locks.c core/emulation/linux/locks.h \
	core/emulation/linux/mappings.c core/emulation/linux/mappings.h core/emulation/linux/marks.c \
	core/emulation/linux/marks.h core/emulation/linux/process.c core/emulation/linux/process.h \
	core/emulation/linux/process_restore.c core/emulation/linux/process_restore.h core/emulation/linux/process_state.c \
	core/emulation/linux/process_state.h core/emulation/linux/procfs.c core/emulation/linux/procfs.h \
	core/emulation/linux/program.c core/emulation/linux/program.h core/emulation/linux/scheduler.c \
	core/emulation/linux/scheduler.h core/emulation/linux/sharing.c core/emulation/linux/sharing.h \
	core/emulation/linux/signals.c core/emulation/linux/signals.h core/emulation/linux/sockets.c \
	core/emulation/linux/sockets.h core/emulation/linux/symbols.c core/emulation/linux/symbols.h \
	core/emulation/linux/syscalls/advice.c core/emulation/linux/syscalls/event.c core/emulation/linux/syscalls/exec.c \
	core/emulation/linux/syscalls/file.c core/emulation/linux/syscalls/hart.c core/emulation/linux/syscalls/limit.c \
	core/emulation/linux/syscalls/memory.c core/emulation/linux/syscalls/older_kernels.c \
	core/emulation/linux/syscalls/path.c core/emulation/linux/syscalls/process.c \
	core/emulation/linux/syscalls/setting.c core/emulation/linux/syscalls/signal.c \
	core/emulation/linux/syscalls/socket.c core/emulation/linux/syscalls/syscall.c \
	core/emulation/linux/syscalls/syscall.h core/emulation/linux/syscalls/task.c \
	core/emulation/linux/syscalls/thread.c core/emulation/linux/syscalls/time.c \
	core/emulation/linux/syscalls/transfer.c core/emulation/linux/task.c core/emulation/linux/task.h \
	core/emulation/linux/thread.h core/emulation/linux/timers.c core/emulation/linux/timers.h core/emulation/listing.c \
	core/emulation/listing.h core/emulation/packing/packer.c core/emulation/packing/packing.h \
	core/emulation/packing/packing_model.h core/emulation/packing/unpacker.c core/emulation/page_table.c \
	core/emulation/page_table.h core/emulation/recent.h core/emulation/riscv/arithmetic.h \
	core/emulation/riscv/compressed.def core/emulation/riscv/cpu.h core/emulation/riscv/decode.c \
	core/emulation/riscv/decode.h core/emulation/riscv/extensions.c core/emulation/riscv/extensions.h \
	core/emulation/riscv/hostfloat.h core/emulation/riscv/instructions.def core/emulation/riscv/interpreter.c \
	core/emulation/riscv/interpreter.h core/emulation/riscv/semantics.h core/emulation/riscv/shortcuts.c \
	core/emulation/riscv/shortcuts.h core/emulation/riscv/softfloat.c core/emulation/riscv/softfloat.h \
	core/emulation/riscv/vector/access.c core/emulation/riscv/vector/arithmetic.def \
	core/emulation/riscv/vector/compute.c core/emulation/riscv/vector/semantics.h core/emulation/riscv/vector/sites.c \
	core/emulation/riscv/vector/table.h core/emulation/riscv/vector/vector.h core/emulation/riscv/x86/assembler.c \
	core/emulation/riscv/x86/assembler.h core/emulation/riscv/x86/emit_bits.c core/emulation/riscv/x86/emit_float.c \
	core/emulation/riscv/x86/emit_integer.c core/emulation/riscv/x86/emit_memory.c \
	core/emulation/riscv/x86/emit_unit.c core/emulation/riscv/x86/emit_vector.c core/emulation/riscv/x86/emitter.h \
	core/emulation/riscv/x86/translator.c core/emulation/riscv/x86/translator.h core/emulation/source.h \
	core/emulation/spinning.c core/emulation/spinning.h core/emulation/stamps.c core/emulation/stamps.h \
	core/emulation/stored_instruction.c core/emulation/stored_instruction.h core/emulation/stored_trace.c \
	core/emulation/stored_trace.h core/emulation/tape.c core/emulation/tape.h core/emulation/trace_file.h

libsimulator_a_SOURCES += \
	core/checkpoint/bounds.c core/checkpoint/bounds.h core/checkpoint/builder.c core/checkpoint/builder.h \
	core/checkpoint/capture.c core/checkpoint/checkpoint_source.c core/checkpoint/checkpoint_source.h \
	core/checkpoint/code_image.c core/checkpoint/code_image.h core/checkpoint/excerpt.c core/checkpoint/excerpt.h \
	core/checkpoint/flex.c core/checkpoint/flex.h \
	core/checkpoint/flex_capture.c core/checkpoint/history/history.c core/checkpoint/history/history.h \
	core/checkpoint/history/reader.c core/checkpoint/history/reader.h core/checkpoint/history/recorder.c \
	core/checkpoint/history/recorder.h core/checkpoint/history/streams.c core/checkpoint/history/streams.h \
	core/checkpoint/history/segments.c core/checkpoint/history/segments.h \
	core/checkpoint/history/writer.c core/checkpoint/history/writer.h core/checkpoint/library.c \
	core/checkpoint/library.h core/checkpoint/live_state.h core/checkpoint/livecache.c core/checkpoint/livecache.h \
	core/checkpoint/placement.c core/checkpoint/placement.h core/checkpoint/profile.c core/checkpoint/profile.h \
	core/checkpoint/recording.c core/checkpoint/recording.h core/checkpoint/replay.c core/checkpoint/sharers.c \
	core/checkpoint/sharers.h core/checkpoint/store.c core/checkpoint/store.h core/checkpoint/workload.c \
	core/checkpoint/workload.h

libsimulator_a_SOURCES += \
	core/machine/branch_unit.c core/machine/branch_unit.h core/machine/code.c core/machine/code.h \
	core/machine/description/cores.c core/machine/description/cores.h core/machine/description/description.c \
	core/machine/description/description.h core/machine/description/hierarchy.c core/machine/description/hierarchy.h \
	core/machine/description/layers.c core/machine/description/layers.h core/machine/description/machine_copy.c \
	core/machine/description/machine_copy.h core/machine/description/parameter.c core/machine/description/parameter.h \
	core/machine/description/part.c core/machine/description/part.h core/machine/description/resolved.c \
	core/machine/description/resolved.h core/machine/following.c core/machine/following.h core/machine/instance.c \
	core/machine/internals.h core/machine/joining.c core/machine/laws.c core/machine/laws.h core/machine/machine.c \
	core/machine/machine.h core/machine/machine_counters.c core/machine/machine_preload.c \
	core/machine/machine_recorded.c core/machine/machine_run.c core/machine/machine_state.c \
	core/machine/machine_warm.c core/machine/metrics/activity.c core/machine/metrics/activity.h \
	core/machine/metrics/metrics.c core/machine/metrics/metrics.h core/machine/metrics/pc_costs.c \
	core/machine/metrics/pc_costs.h core/machine/metrics/pricing.c core/machine/metrics/pricing.h \
	core/machine/metrics/structure.c core/machine/metrics/structure.h core/machine/modules/containment.c \
	core/machine/modules/containment.h core/machine/modules/descriptor.c core/machine/modules/descriptor.h \
	core/machine/modules/guard.c core/machine/modules/guard.h core/machine/modules/loader.c \
	core/machine/modules/loader.h core/machine/modules/module.c core/machine/modules/module.h core/machine/monitor.c \
	core/machine/read_ahead.c core/machine/read_ahead.h core/machine/speculation.c core/machine/speculation.h \
	core/machine/warming_clock.c core/machine/wiring.c

libsimulator_a_SOURCES += \
	core/sampling/estimators/advice.c core/sampling/estimators/advice.h core/sampling/estimators/bias.c \
	core/sampling/estimators/bias.h core/sampling/estimators/calibrated.c core/sampling/estimators/clusters.c \
	core/sampling/estimators/clusters.h core/sampling/estimators/correction.c core/sampling/estimators/correction.h \
	core/sampling/estimators/count_laws.c core/sampling/estimators/count_laws.h core/sampling/estimators/draws.c \
	core/sampling/estimators/estimator.c core/sampling/estimators/estimator.h core/sampling/estimators/evidence.c \
	core/sampling/estimators/evidence.h core/sampling/estimators/fit.c core/sampling/estimators/fit.h \
	core/sampling/estimators/probes.c core/sampling/estimators/probes.h core/sampling/estimators/simple.c \
	core/sampling/events.c core/sampling/events.h core/sampling/interleaving.c core/sampling/interleaving.h \
	core/sampling/measurement.c core/sampling/measurement.h core/sampling/passes/coverage.c \
	core/sampling/passes/coverage.h core/sampling/passes/effort.c core/sampling/passes/effort.h \
	core/sampling/passes/forking.c core/sampling/passes/forking.h core/sampling/passes/kept_states.c \
	core/sampling/passes/kept_states.h core/sampling/passes/outflow.h core/sampling/passes/outflow_reader.c \
	core/sampling/passes/outflow_writer.c core/sampling/passes/parking.c core/sampling/passes/parking.h \
	core/sampling/passes/pass.c core/sampling/passes/pass.h core/sampling/passes/pass_plan.c \
	core/sampling/passes/pass_plan.h core/sampling/passes/pass_result.c core/sampling/passes/pass_result.h \
	core/sampling/passes/playback.c core/sampling/passes/playback.h core/sampling/passes/preparation.c \
	core/sampling/passes/preparation.h core/sampling/passes/trainer.c core/sampling/passes/trainer.h \
	core/sampling/passes/verdicts.c core/sampling/passes/verdicts.h \
	core/sampling/sample.c core/sampling/sample.h core/sampling/sample_pool.c core/sampling/sample_pool.h \
	core/sampling/sampler.c core/sampling/sampler.h core/sampling/schedule.c core/sampling/schedule.h \
	core/sampling/warming.h
