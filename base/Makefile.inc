libsimulator_a_SOURCES += \
	base/allocate.c base/allocate.h base/atomic_file.c base/atomic_file.h base/bytes.c base/bytes.h base/capture.c \
	base/capture.h base/child.c base/child.h base/error.c base/error.h base/hash.c base/hash.h base/host.c base/host.h \
	base/json_text.c base/json_text.h base/kmeans.c base/kmeans.h base/map.c base/map.h base/pool.c base/pool.h \
	base/random.h base/resources.c base/resources.h base/result_cache.c base/result_cache.h base/runtime_folder.c \
	base/runtime_folder.h base/spawn.c base/spawn.h base/suggest.c base/suggest.h base/text_file.c base/text_file.h \
	base/tool.c base/tool.h base/units.c base/units.h base/warnings.c base/warnings.h base/words.c base/words.h \
	base/yaml/document.c base/yaml/document.h base/yaml/node.c base/yaml/node.h
