/* Sharing a call's work among threads. */
#ifndef GD_TEAM_H
#define GD_TEAM_H

#include "run.h"

/* Runs task(context, 0 .. count - 1), claimed in that order, and returns when all have ended.
 * `work` is their estimated total: small jobs, and jobs inside jobs, stay on this thread.
 * Tasks are skipped once the run has failed. */
typedef void gd_task(void *context, int64_t index);
void gd_parallel(gd_run *run, int64_t count, int64_t work, gd_task *task, void *context);

/* How many threads may share a job. Only the split of exact work may depend on it: a verdict's
 * bounds must not. */
int gd_threads(const gd_run *run);

/* Ends the threads that gd_parallel started, if any. */
void gd_end_team(gd_run *run);

#endif
