/* Sends a command's samples and chunks to the cluster, in place of simulating them here. */
#pragma once

#include "cluster/hub.h"
#include "studies/whole_run/recorded_run.h"

struct cluster;

/* Starts a hub, or with NULL joins the shared one. From then on, pools send their samples there. */
struct cluster *cluster_join(const struct hub_request *request, struct error *error);
/* Takes NULL too. */
void cluster_leave(struct cluster *cluster);

/* Has the subject's chunks simulated there. If it has no jobs, it gets those of the workers, once there are any. */
bool cluster_adopt(struct cluster *cluster, struct recorded_run *recorded, struct error *error);
