#include <stdlib.h>

#include "auto.h"
#include "script.h"

static gd_result solve(gd_run *run, gd_pair pair, int64_t max_edits, gd_goal goal)
{
    gd_solver solver;
    gd_solver_start(&solver, run, pair);
    if (run->options->algorithm != GD_AUTO)
        gd_find_by_method(&solver, max_edits, run->options->algorithm);
    else if (goal == GD_FIND_VERDICT)
        gd_find_verdict(&solver, max_edits);
    else
        gd_find_distance(&solver, max_edits);
    gd_solver_free(&solver);
    return (gd_result){.lower = solver.lower, .upper = solver.upper};
}

gd_status gd_distance(gd_pair pair, int64_t max_edits, gd_goal goal, const gd_options *options,
                      gd_result *result)
{
    gd_run run;
    gd_run_start(&run, options);
    max_edits = gd_clamp(max_edits, 0, gd_max(pair.n, pair.m));
    *result = solve(&run, pair, max_edits, goal);
    result->memory_needed = run.memory_needed;
    return gd_run_finish(&run);
}

gd_status gd_edit_script(gd_pair pair, const gd_options *options, gd_script *script)
{
    gd_run run;
    gd_run_start(&run, options);
    *script = (gd_script){0};
    gd_write_script(&run, pair, script);
    if (gd_failed(&run)) {
        free(script->edits);
        *script = (gd_script){0};
    }
    return gd_run_finish(&run);
}
