/* Where the upper bound's alignment proves to be a shortest path, its changes are written one by
 * one. Elsewhere Hirschberg's recursion applies: a search from both ends meets on a shortest path,
 * which splits the pair into two whose distances are known. Few edits are traced directly. */
#include "script.h"

#include <stdlib.h>

#include "matches/match.h"
#include "runtime/team.h"
#include "search/trace.h"

/* Changes at each end of a piece that its path may need to get back onto the alignment. */
#define LOOSE_CHANGES 4
#define MOST_BLOCKS 256
#define CHANGES_PER_BLOCK 64

typedef struct {
    gd_script script;
    int64_t capacity;
} buffer;

/* Writes slices of one solver's pair. */
typedef struct {
    gd_run *run;
    gd_pair whole;   /* as the caller gave it */
    gd_pair aligned; /* what the changes refer to, with its sides in the solver's order */
    bool swapped;    /* the solver's sides, from the caller's */
    bool flipped;    /* the solver's sides, from the changes' */
    const gd_seeds *seeds;
    gd_repeats *repeats;
    buffer *out;
} writer;

static void push(gd_run *run, buffer *out, gd_edit edit)
{
    gd_script *script = &out->script;
    gd_edit *last = script->count ? &script->edits[script->count - 1] : NULL;
    if (last && last->kind == edit.kind &&
        last->i + (edit.kind == GD_INSERT ? 0 : last->length) == edit.i &&
        last->j + (edit.kind == GD_DELETE ? 0 : last->length) == edit.j) {
        last->length += edit.length;
        return;
    }
    if (script->count == out->capacity) {
        int64_t capacity = 2 * out->capacity + 16;
        gd_edit *grown = realloc(script->edits, (size_t)capacity * sizeof edit);
        if (!grown) {
            gd_fail(run, GD_NO_MEMORY);
            return;
        }
        script->edits = grown;
        out->capacity = capacity;
    }
    script->edits[script->count++] = edit;
}

/* Empties `from`. */
static void move_edits(gd_run *run, buffer *from, buffer *to)
{
    if (!to->script.edits) {
        *to = *from;
    } else {
        for (int64_t k = 0; k < from->script.count; k++) push(run, to, from->script.edits[k]);
        free(from->script.edits);
    }
    *from = (buffer){0};
}

static void append(writer *w, gd_pair piece, gd_edit edit)
{
    const uint8_t *a = piece.a + edit.i, *b = piece.b + edit.j;
    edit.i = (w->swapped ? b : a) - w->whole.a;
    edit.j = (w->swapped ? a : b) - w->whole.b;
    if (w->swapped && edit.kind != GD_REPLACE)
        edit.kind = edit.kind == GD_INSERT ? GD_DELETE : GD_INSERT;
    push(w->run, w->out, edit);
}

/* For a piece whose shorter side is a subsequence of the longer. */
static void write_gaps(writer *w, gd_pair piece)
{
    bool deleting = piece.n > piece.m;
    while (piece.n != piece.m && !gd_should_stop(w->run)) {
        const uint8_t *longer = deleting ? piece.a : piece.b,
                      *shorter = deleting ? piece.b : piece.a;
        int64_t left = gd_min(piece.n, piece.m), gap = gd_abs(piece.n - piece.m);
        const uint8_t *found = left ? memchr(longer, *shorter, (size_t)gap) : NULL;
        if (found) gap = found - longer;
        if (gap) append(w, piece, (gd_edit){0, 0, gap, deleting ? GD_DELETE : GD_INSERT});
        int64_t same = gd_match(w->run, longer + gap, shorter, left, false);
        piece = gd_slice(piece, same + (deleting ? gap : 0), same + (deleting ? 0 : gap), piece.n,
                         piece.m);
    }
}

static bool splits(gd_pair piece, gd_outcome middle)
{
    return middle.found && middle.i + middle.j > 0 && middle.i + middle.j < piece.n + piece.m;
}

static void write_guided(writer *w, gd_pair piece, int64_t distance, gd_alignment guide);

static void write_halves(writer *w, gd_pair piece, gd_outcome middle, gd_alignment guide)
{
    write_guided(w, gd_slice(piece, 0, 0, middle.i, middle.j), middle.edits_before, guide);
    write_guided(w, gd_slice(piece, middle.i, middle.j, piece.n, piece.m),
                 middle.edits - middle.edits_before, guide);
}

/* `guide` may be empty. It serves the halves, if it comes to those. */
static void write_piece(writer *w, gd_pair piece, int64_t distance, gd_alignment guide)
{
    if (!distance || gd_failed(w->run) || (distance > 1 && gd_should_stop(w->run))) return;
    piece = gd_trim(w->run, piece);
    /* Only if an input changes under us, as a mapped file can. That must not crash. */
    if (distance < gd_abs(piece.n - piece.m) || distance > gd_max(piece.n, piece.m)) return;
    if (distance == gd_max(piece.n, piece.m)) {
        int64_t shorter = gd_min(piece.n, piece.m);
        if (shorter) append(w, piece, (gd_edit){0, 0, shorter, GD_REPLACE});
        write_gaps(w, gd_slice(piece, shorter, shorter, piece.n, piece.m));
    } else if (distance <= GD_TRACE_EDITS && gd_max(piece.n, piece.m) <= GD_NARROW_LENGTH) {
        gd_path path;
        gd_trace(w->run, piece, GD_TRACE_EDITS, w->repeats, GD_UNLIMITED, &path);
        for (int k = 0; k < path.count; k++) append(w, piece, path.edits[k]);
    } else if (distance == gd_abs(piece.n - piece.m)) {
        write_gaps(w, piece);
    } else {
        gd_search search = {.pair = piece,
                            .lower = distance,
                            .limit = distance,
                            .budget = GD_UNLIMITED,
                            .seeds = w->seeds,
                            .repeats = w->repeats};
        gd_outcome middle = gd_search_cheaply(w->run, &search);
        if (splits(piece, middle)) write_halves(w, piece, middle, guide);
    }
}

static gd_pair part_of(const writer *w, gd_change change)
{
    return w->flipped ? gd_slice(w->aligned, change.j, change.i, change.j_end, change.i_end)
                      : gd_slice(w->aligned, change.i, change.j, change.i_end, change.j_end);
}

/* For a change whose cost is its distance. It may reach outside the solver's pair. */
static void write_change(const writer *w, gd_change change)
{
    gd_pair part = part_of(w, change);
    gd_repeats repeats = gd_lazy_repeats(part);
    writer own = *w;
    own.seeds = NULL;
    own.repeats = &repeats;
    write_piece(&own, part, change.cost, (gd_alignment){0});
    gd_free_repeats(w->run, &repeats);
}

/* What lies in the piece before the part, or after it. Its lengths may be negative. */
static gd_pair before(gd_pair piece, gd_pair part)
{
    return (gd_pair){piece.a, piece.b, part.a - piece.a, part.b - piece.b};
}

static gd_pair after(gd_pair piece, gd_pair part)
{
    return gd_slice(piece, part.a + part.n - piece.a, part.b + part.m - piece.b, piece.n, piece.m);
}

static bool is_real(gd_pair pair) { return pair.n >= 0 && pair.m >= 0; }

static gd_alignment changes_inside(const writer *w, gd_pair piece, gd_alignment guide)
{
    while (guide.count && !is_real(before(piece, part_of(w, guide.changes[0]))))
        guide.changes++, guide.count--;
    while (guide.count && !is_real(after(piece, part_of(w, guide.changes[guide.count - 1]))))
        guide.count--;
    return guide;
}

/* Above `limit` if the distance is. */
static int64_t distance_up_to(gd_run *run, gd_pair pair, int64_t limit)
{
    gd_solver solver;
    gd_solver_start(&solver, run, pair);
    gd_find_distance(&solver, limit);
    gd_solver_free(&solver);
    return solver.lower;
}

/* Writes the piece by way of the changes inside it, if that is a shortest path. */
static bool follow(writer *w, gd_pair piece, int64_t distance, gd_alignment inside)
{
    if (inside.count <= 2 * LOOSE_CHANGES) return false;
    inside = gd_changes_between(inside, LOOSE_CHANGES, inside.count - LOOSE_CHANGES);
    int64_t rest = distance - gd_alignment_cost(inside);
    if (rest < 0 || rest > distance / 2) return false;
    gd_pair head = before(piece, part_of(w, inside.changes[0])),
            tail = after(piece, part_of(w, inside.changes[inside.count - 1]));
    int64_t first = distance_up_to(w->run, head, rest);
    if (first > rest || distance_up_to(w->run, tail, rest - first) > rest - first) return false;
    write_piece(w, head, first, (gd_alignment){0});
    for (int64_t k = 0; k < inside.count; k++) write_change(w, inside.changes[k]);
    write_piece(w, tail, rest - first, (gd_alignment){0});
    return true;
}

static void write_guided(writer *w, gd_pair piece, int64_t distance, gd_alignment guide)
{
    guide = changes_inside(w, piece, guide);
    if (distance <= GD_TRACE_EDITS || !follow(w, piece, distance, guide))
        write_piece(w, piece, distance, guide);
}

typedef struct {
    gd_listener listener; /* first, so that its address is the job's */
    gd_solver solver;
    gd_pair whole;
    /* By first change, the script of each piece that has a shorter path than its changes. */
    _Atomic(buffer *) shortcuts;
    int64_t blocks;
    buffer block_scripts[MOST_BLOCKS];
} job;

static writer writer_for(job *j, gd_solver *solver, buffer *out)
{
    bool flipped = solver != &j->solver && solver->swapped;
    gd_pair pair = j->solver.pair;
    return (writer){.run = solver->run,
                    .whole = j->whole,
                    .aligned = flipped ? (gd_pair){pair.b, pair.a, pair.m, pair.n} : pair,
                    .swapped = j->solver.swapped != flipped,
                    .flipped = flipped,
                    .seeds = &solver->seeds,
                    .repeats = &solver->repeats,
                    .out = out};
}

static void write_solved(job *j, gd_solver *solver, gd_alignment guide, buffer *out)
{
    writer w = writer_for(j, solver, out);
    if (solver->upper > GD_TRACE_EDITS && splits(solver->pair, solver->middle))
        write_halves(&w, solver->pair, solver->middle, guide);
    else
        write_piece(&w, solver->pair, solver->upper, guide);
}

/* NULL once the run has failed. */
static buffer *shortcuts_of(job *j)
{
    if (j->shortcuts) return j->shortcuts;
    buffer *none = NULL, *made = calloc((size_t)j->solver.alignment.count, sizeof *made);
    if (!made) gd_fail(j->solver.run, GD_NO_MEMORY);
    if (!atomic_compare_exchange_strong(&j->shortcuts, &none, made)) free(made);
    return j->shortcuts;
}

static void write_shortcut(gd_listener *listener, gd_alignment piece, gd_solver *solver)
{
    job *j = (job *)listener;
    buffer *shortcuts = shortcuts_of(j);
    if (!shortcuts) return;
    write_solved(j, solver, piece, &shortcuts[piece.changes - j->solver.alignment.changes]);
    for (int64_t k = 0; k < piece.count; k++) piece.changes[k].cost = 0;
}

static void write_block(void *context, int64_t block)
{
    job *j = context;
    gd_alignment all = j->solver.alignment;
    buffer out = {0}, *shortcuts = j->shortcuts;
    writer w = writer_for(j, &j->solver, &out);
    for (int64_t k = all.count * block / j->blocks; k < all.count * (block + 1) / j->blocks; k++) {
        if (shortcuts) move_edits(w.run, &shortcuts[k], &out);
        write_change(&w, all.changes[k]);
    }
    j->block_scripts[block] = out;
}

static void write_changes(job *j, buffer *out)
{
    gd_run *run = j->solver.run;
    j->blocks = gd_clamp(j->solver.alignment.count / CHANGES_PER_BLOCK, 1, MOST_BLOCKS);
    memset(j->block_scripts, 0, (size_t)j->blocks * sizeof *j->block_scripts);
    gd_parallel(run, j->blocks, 50 * j->solver.upper, write_block, j);
    for (int64_t k = 0; k < j->blocks; k++) move_edits(run, &j->block_scripts[k], out);
}

void gd_write_script_by(gd_run *run, gd_pair pair, gd_finder *find, void *context,
                        gd_script *script)
{
    job j;
    j.listener.shortened = write_shortcut;
    j.whole = pair;
    atomic_init(&j.shortcuts, NULL);
    gd_solver *solver = &j.solver;
    gd_solver_start(solver, run, pair);
    solver->listener = &j.listener;
    find(solver, context);

    buffer out = {0};
    if (solver->was_cut ||
        (solver->alignment.count > 1 && gd_alignment_cost(solver->alignment) == solver->upper))
        write_changes(&j, &out);
    else
        write_solved(&j, solver, solver->alignment, &out);
    *script = out.script;
    buffer *shortcuts = j.shortcuts;
    for (int64_t k = 0; shortcuts && k < solver->alignment.count; k++)
        free(shortcuts[k].script.edits);
    free(shortcuts);
    gd_solver_free(solver);
}

static void find_distance(gd_solver *solver, void *context)
{
    (void)context;
    gd_find_distance(solver, GD_UNLIMITED);
}

void gd_write_script(gd_run *run, gd_pair pair, gd_script *script)
{
    gd_write_script_by(run, pair, find_distance, NULL, script);
}
