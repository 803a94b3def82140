/* Where the plugins, machines and workloads that come with LiveSim are. The caller frees what is returned. */
#pragma once

enum bundle { BUNDLE_PLUGINS, BUNDLE_MACHINES, BUNDLE_WORKLOADS };

char *bundle_folder(enum bundle bundle);
