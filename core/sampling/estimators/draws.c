/* The order in which the calibrated estimator draws its checkpoints. */
#include "base/allocate.h"
#include "core/sampling/estimators/fit.h"

#include <math.h>

/* A cluster's checkpoints in order of time, and a point that hops over them by the golden ratio of their weight. Each
 * draw is as likely as its weight says, and any number of draws is spread evenly over the run. */
struct wheel {
    size_t *members, count, drawn;
    double *reaches; /* the weight up to and with each member */
    double position, share;
};

static size_t wheel_draw(struct wheel *wheel, bool *taken)
{
    wheel->position = fmod(wheel->position + (sqrt(5) - 1) / 2, 1);
    size_t low =
        FIRST_WHERE(i, wheel->count - 1, wheel->reaches[i] > wheel->position * wheel->reaches[wheel->count - 1]);
    while (taken[wheel->members[low]])
        low = (low + 1) % wheel->count;
    taken[wheel->members[low]] = true;
    wheel->drawn++;
    return wheel->members[low];
}

void calibrated_order(struct plan *plan, struct random *random)
{
    const struct workload *workload = plan->workload;
    struct wheel wheels[MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[i];
        struct wheel *wheel = &wheels[checkpoint->cluster];
        double reach = checkpoint->place.weight + (wheel->count ? wheel->reaches[wheel->count - 1] : 0);
        wheel->reaches = grow(wheel->reaches, wheel->count, sizeof reach);
        wheel->reaches[wheel->count] = reach;
        APPEND(wheel->members, wheel->count, i);
        wheel->share += checkpoint->place.weight * checkpoint->exposure;
    }
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++)
        wheels[cluster].position = random_fraction(random);

    /* Every cluster gets its fewest in turn. Then each draw goes to the one that is furthest below its share. */
    bool *taken = allocate(workload->checkpoint_count, sizeof *taken);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        struct wheel *neediest = NULL;
        double greatest = -1;
        for (struct wheel *wheel = wheels; wheel < wheels + workload->cluster_count; wheel++) {
            double need = (wheel->drawn < FEWEST_PER_CLUSTER ? 1e100 : wheel->share) / ((double)wheel->drawn + 0.5);
            if (wheel->drawn < wheel->count && need > greatest) {
                greatest = need;
                neediest = wheel;
            }
        }
        plan->order[i] = neediest ? wheel_draw(neediest, taken) : 0;
    }
    free(taken);
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++) {
        free(wheels[cluster].members);
        free(wheels[cluster].reaches);
    }
}
