#include <stdlib.h>

#include "auto.h"
#include "matches/match.h"
#include "paper/paper.h"
#include "runtime/team.h"
#include "script.h"
#include "search/short.h"

#define DEFAULT_BLOCK_SIZE 32

static void start_run(gd_run *run, const gd_options *options)
{
    *run = (gd_run){
        .options = options, .kernels = gd_kernels_for(options->isa), .caller = pthread_self()};
    if (options->cancel && *options->cancel) gd_fail(run, GD_CANCELLED);
}

static gd_status finish_run(gd_run *run)
{
    gd_end_team(run);
    return (gd_status)atomic_load(&run->status);
}

static int64_t run_paper_algorithm(gd_run *run, gd_pair pair, int64_t limit)
{
    const gd_options *options = run->options;
    switch (options->algorithm) {
    case GD_BFS_HASH:
        return gd_bfs_hash(run, pair, limit, 1);
    case GD_BFS_BLOCK_HASH:
        return gd_bfs_hash(run, pair, limit,
                           options->block_size ? options->block_size : DEFAULT_BLOCK_SIZE);
    case GD_BFS_SA:
        return gd_bfs_sa(run, pair, limit);
    default:
        return gd_dac_sd(run, pair, limit);
    }
}

static gd_result solve_as_published(gd_run *run, gd_pair pair, int64_t max_edits)
{
    gd_result result = {.lower = gd_abs(pair.n - pair.m), .upper = gd_max(pair.n, pair.m)};
    if (result.lower == result.upper || result.lower > max_edits) return result;
    result.lower = run_paper_algorithm(run, pair, max_edits);
    if (result.lower <= max_edits) result.upper = result.lower;
    return result;
}

static gd_result solve(gd_run *run, gd_pair pair, int64_t max_edits, gd_goal goal)
{
    gd_algorithm algorithm = run->options->algorithm;
    if (algorithm == GD_AUTO && goal == GD_FIND_DISTANCE) {
        gd_result result;
        pair = gd_trim(run, pair);
        if (gd_failed(run)) return (gd_result){0};
        if (gd_solve_short(run, pair, max_edits, &result)) return result;
    }
    gd_solver solver;
    gd_solver_start(&solver, run, pair);
    if (algorithm != GD_AUTO && algorithm != GD_ONLY_LONG)
        gd_find_by_method(&solver, max_edits, algorithm);
    else if (goal == GD_FIND_VERDICT)
        gd_find_verdict(&solver, max_edits);
    else
        gd_find_distance(&solver, max_edits);
    gd_solver_free(&solver);
    return (gd_result){.lower = solver.lower, .upper = solver.upper};
}

static gd_result solve_by_search(gd_run *run, gd_pair pair, int64_t max_edits)
{
    gd_solver solver;
    gd_solver_start(&solver, run, pair);
    gd_find_by_search(&solver, max_edits);
    gd_solver_free(&solver);
    return (gd_result){.lower = solver.lower, .upper = solver.upper};
}

gd_status gd_distance(gd_pair pair, int64_t max_edits, gd_goal goal, const gd_options *options,
                      gd_result *result)
{
    gd_run run;
    start_run(&run, options);
    max_edits = gd_clamp(max_edits, 0, gd_max(pair.n, pair.m));
    bool published = options->algorithm >= GD_BFS_HASH && options->algorithm <= GD_DAC_SD;
    *result =
        published ? solve_as_published(&run, pair, max_edits) : solve(&run, pair, max_edits, goal);
    if (options->algorithm == GD_AUTO && goal == GD_FIND_DISTANCE &&
        atomic_load(&run.status) == GD_OVER_LIMIT) {
        /* The bounds and cuts only save time, and a search alone may fit. */
        finish_run(&run);
        start_run(&run, options);
        *result = solve_by_search(&run, pair, max_edits);
    }
    result->memory_needed = run.memory_needed;
    return finish_run(&run);
}

gd_status gd_edit_script(gd_pair pair, const gd_options *options, gd_script *script)
{
    gd_run run;
    start_run(&run, options);
    *script = (gd_script){0};
    gd_write_script(&run, pair, script);
    if (gd_failed(&run)) {
        free(script->edits);
        *script = (gd_script){0};
    }
    return finish_run(&run);
}
