CLUSTER_FILES = \
	cluster/channel.c cluster/channel.h cluster/client.c cluster/client.h cluster/cluster.c cluster/cluster.h \
	cluster/executor.c cluster/executor.h cluster/fetch_cache.c cluster/fetch_cache.h cluster/hub.c cluster/hub.h \
	cluster/keys.c cluster/keys.h cluster/link.c cluster/link.h \
	cluster/protocol.c cluster/protocol.h cluster/remote_pass.c cluster/remote_pass.h \
	cluster/remote_task.c cluster/remote_task.h cluster/router.c \
	cluster/router.h cluster/slurm.c cluster/slurm.h cluster/task_queue.c cluster/task_queue.h cluster/wire.c \
	cluster/wire.h cluster/worker.c cluster/worker.h

if CLUSTER
libsimulator_a_SOURCES += $(CLUSTER_FILES)
endif
