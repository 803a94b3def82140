# They are compiled with a user's module, so they are installed as source.
nobase_dist_pkgdata_DATA = \
	adapters/cbp/adapter.cc adapters/cbp/include/cbp.h adapters/cbp/include/lib/sim_common_structs.h \
	adapters/cbp2016/adapter.cc adapters/cbp2016/include/bt9.h adapters/cbp2016/include/bt9_reader.h \
	adapters/cbp2016/include/tracer.h adapters/cbp2016/include/utils.h adapters/champsim/adapter.cc \
	adapters/champsim/include/access_type.h adapters/champsim/include/address.h adapters/champsim/include/block.h \
	adapters/champsim/include/cache.h adapters/champsim/include/champsim.h adapters/champsim/include/chrono.h \
	adapters/champsim/include/dpc_api.h adapters/champsim/include/extent.h adapters/champsim/include/instruction.h \
	adapters/champsim/include/modules.h adapters/champsim/include/msl/bits.h adapters/champsim/include/msl/fwcounter.h \
	adapters/champsim/include/msl/lru_table.h adapters/champsim/include/ooo_cpu.h \
	adapters/champsim/include/util/bit_enum.h adapters/champsim/include/util/bits.h \
	adapters/champsim/include/util/detect.h adapters/champsim/include/util/span.h \
	adapters/champsim/include/util/to_underlying.h adapters/champsim/include/util/type_traits.h \
	adapters/champsim/include/util/units.h adapters/classic/adapter.cc adapters/classic/crc2_hooks.h \
	adapters/classic/inc/champsim_crc2.h adapters/classic/inc/defs.h adapters/classic/include/block.h \
	adapters/classic/include/cache.h adapters/classic/include/champsim.h adapters/classic/include/champsim_constants.h \
	adapters/classic/include/champsim_crc2.h adapters/classic/include/dram_controller.h \
	adapters/classic/include/instruction.h adapters/classic/include/memory_class.h adapters/classic/include/msl/bits.h \
	adapters/classic/include/msl/fwcounter.h adapters/classic/include/msl/lru_table.h \
	adapters/classic/include/ooo_cpu.h adapters/classic/include/uncore.h adapters/classic/module.cc \
	adapters/common/bits.h adapters/common/chance.h adapters/common/counter.h adapters/common/forks.h \
	adapters/common/hooks.h adapters/common/level.h adapters/common/plugins.h adapters/common/standard.h \
	adapters/common/table.h
