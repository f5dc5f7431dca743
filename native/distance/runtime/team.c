/* The threads of one call.
 *
 * The caller posts jobs, and it and an OpenMP team claim their tasks one by one. The team is
 * opened from a thread of its own, which ends with the call, for three reasons: the caller never
 * stands at an OpenMP barrier waiting for a thread that a busy machine has not scheduled; no
 * pool is left to spin after the call; and none is left to be inherited, dead, by a fork. */
#include "team.h"

#include <stdlib.h>
#include <time.h>

static void run_here(gd_run *run, int64_t count, gd_task *task, void *context)
{
    for (int64_t index = 0; index < count && !(index && gd_should_stop(run)); index++)
        task(context, index);
}

#ifdef _OPENMP
#include <omp.h>

#define WORK_TO_START_TEAM (150 * GD_MICROSECOND)
#define WORK_TO_SHARE (4 * GD_MICROSECOND)
#define SPIN_NS 200000
#define NAP_NS 5000000

typedef struct gd_team {
    /* Tickets only ever rise, so a late claim cannot take a task of the wrong job. */
    _Atomic int64_t next, end, done;
    int64_t first;
    gd_run *run;
    gd_task *task;
    void *context;
    int helpers;
    atomic_int owners, sleepers;
    atomic_bool ending, caller_asleep;
    pthread_mutex_t lock;
    pthread_cond_t posted, finished;
} gd_team;

bool gd_has_openmp(void) { return true; }

int gd_default_threads(void)
{
    int threads = omp_get_max_threads();
    /* The runtime's own default is the affinity at load time, which may since have narrowed. */
    if (!getenv("OMP_NUM_THREADS")) threads = (int)gd_min(threads, omp_get_num_procs());
    return (int)gd_min(threads, omp_get_thread_limit());
}

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static void wake(gd_team *team, pthread_cond_t *condition)
{
    pthread_mutex_lock(&team->lock);
    pthread_cond_broadcast(condition);
    pthread_mutex_unlock(&team->lock);
}

static void claim_tasks(gd_team *team)
{
    int64_t ticket = team->next;
    while (ticket < team->end) {
        if (!atomic_compare_exchange_weak(&team->next, &ticket, ticket + 1)) continue;
        if (!gd_should_stop(team->run)) team->task(team->context, ticket - team->first);
        if (++team->done == team->end && team->caller_asleep) wake(team, &team->finished);
        ticket = team->next;
    }
}

static bool has_news(gd_team *team) { return team->next < team->end || team->ending; }
static bool job_done(gd_team *team) { return team->done == team->end; }

static bool spin_until(bool (*condition)(gd_team *), gd_team *team)
{
    int64_t deadline = gd_nanoseconds() + SPIN_NS;
    while (!condition(team)) {
        if (gd_nanoseconds() > deadline) return false;
        relax();
    }
    return true;
}

static void help(gd_team *team)
{
    while (!team->ending) {
        claim_tasks(team);
        if (spin_until(has_news, team)) continue;
        pthread_mutex_lock(&team->lock);
        team->sleepers++;
        while (!has_news(team)) pthread_cond_wait(&team->posted, &team->lock);
        team->sleepers--;
        pthread_mutex_unlock(&team->lock);
    }
}

static void release(gd_team *team)
{
    if (--team->owners) return;
    pthread_mutex_destroy(&team->lock);
    pthread_cond_destroy(&team->posted);
    pthread_cond_destroy(&team->finished);
    free(team);
}

static void *host(void *argument)
{
    gd_team *team = argument;
#pragma omp parallel num_threads(team->helpers)
    help(team);
    release(team);
    return NULL;
}

int gd_threads(const gd_run *run)
{
    int threads = run->options->threads ? run->options->threads : gd_default_threads();
    threads = (int)gd_min(threads, omp_get_thread_limit());
    /* The runtime ends the process if it cannot start a thread, and more would not help. */
    return threads > 2 ? (int)gd_min(threads, 4 * omp_get_num_procs()) : threads;
}

/* NULL if there is to be no team, or the system refuses one: the caller then works alone. */
static gd_team *start_team(gd_run *run)
{
    int threads = gd_threads(run);
    gd_team *team = threads > 1 ? calloc(1, sizeof *team) : NULL;
    if (!team) return NULL;
    team->run = run;
    team->helpers = threads - 1;
    team->owners = 2;
    pthread_mutex_init(&team->lock, NULL);
    pthread_cond_init(&team->posted, NULL);
    pthread_cond_init(&team->finished, NULL);
    pthread_t thread;
    if (pthread_create(&thread, NULL, host, team)) {
        team->owners = 1;
        release(team);
        return NULL;
    }
    pthread_detach(thread);
    return team;
}

static void await_job(gd_team *team)
{
    if (spin_until(job_done, team)) return;
    team->caller_asleep = true;
    while (!job_done(team)) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += NAP_NS;
        until.tv_sec += until.tv_nsec / 1000000000;
        until.tv_nsec %= 1000000000;
        pthread_mutex_lock(&team->lock);
        if (!job_done(team)) pthread_cond_timedwait(&team->finished, &team->lock, &until);
        pthread_mutex_unlock(&team->lock);
        gd_should_stop(team->run);
    }
    team->caller_asleep = false;
}

static bool worth_sharing(gd_run *run, int64_t count, int64_t work)
{
    if (count < 2 || work < WORK_TO_SHARE || run->in_parallel || run->alone) return false;
    if (run->team) return true;
    run->work_offered += work;
    if (run->work_offered < WORK_TO_START_TEAM) return false;
    run->team = start_team(run);
    run->alone = !run->team;
    return !run->alone;
}

void gd_parallel(gd_run *run, int64_t count, int64_t work, gd_task *task, void *context)
{
    if (gd_failed(run)) return;
    if (!worth_sharing(run, count, work)) {
        run_here(run, count, task, context);
        return;
    }
    gd_team *team = run->team;
    run->in_parallel = true;
    team->task = task;
    team->context = context;
    team->first = team->end;
    team->end += count;
    if (team->sleepers) wake(team, &team->posted);
    claim_tasks(team);
    await_job(team);
    run->in_parallel = false;
}

void gd_end_team(gd_run *run)
{
    if (!run->team) return;
    run->team->ending = true;
    wake(run->team, &run->team->posted);
    release(run->team);
    run->team = NULL;
}

#else

bool gd_has_openmp(void) { return false; }
int gd_default_threads(void) { return 1; }
int gd_threads(const gd_run *run) { return (void)run, 1; }
void gd_end_team(gd_run *run) { (void)run; }

void gd_parallel(gd_run *run, int64_t count, int64_t work, gd_task *task, void *context)
{
    (void)work;
    if (!gd_failed(run)) run_here(run, count, task, context);
}

#endif
