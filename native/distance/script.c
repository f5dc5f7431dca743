/* Hirschberg's recursion: a search from both ends meets on a shortest path, which splits the pair
 * into two whose distances are known. Pieces with few edits are traced directly. */
#include "script.h"

#include <stdlib.h>

#include "auto.h"
#include "matches/match.h"
#include "search/trace.h"

typedef struct {
    gd_solver solver;
    gd_pair whole;
    gd_script *script;
    int64_t capacity;
    gd_path path;
} writer;

/* Appends an edit of `piece`, which is a slice of the solver's pair. */
static void append(writer *w, gd_pair piece, gd_edit edit)
{
    const uint8_t *a = piece.a + edit.i, *b = piece.b + edit.j;
    bool swapped = w->solver.swapped;
    edit.i = (swapped ? b : a) - w->whole.a;
    edit.j = (swapped ? a : b) - w->whole.b;
    if (swapped && edit.kind != GD_REPLACE)
        edit.kind = edit.kind == GD_INSERT ? GD_DELETE : GD_INSERT;

    gd_script *script = w->script;
    gd_edit *last = script->count ? &script->edits[script->count - 1] : NULL;
    if (last && last->kind == edit.kind &&
        last->i + (edit.kind == GD_INSERT ? 0 : last->length) == edit.i &&
        last->j + (edit.kind == GD_DELETE ? 0 : last->length) == edit.j) {
        last->length += edit.length;
        return;
    }
    if (script->count == w->capacity) {
        w->capacity = 2 * w->capacity + 16;
        gd_edit *grown = realloc(script->edits, (size_t)w->capacity * sizeof edit);
        if (!grown) {
            w->capacity = script->count;
            gd_fail(w->solver.run, GD_NO_MEMORY);
            return;
        }
        script->edits = grown;
    }
    script->edits[script->count++] = edit;
}

/* For a piece whose shorter side is a subsequence of the longer. */
static void write_gaps(writer *w, gd_pair piece)
{
    bool deleting = piece.n > piece.m;
    while (piece.n != piece.m && !gd_should_stop(w->solver.run)) {
        const uint8_t *longer = deleting ? piece.a : piece.b,
                      *shorter = deleting ? piece.b : piece.a;
        int64_t left = gd_min(piece.n, piece.m), gap = gd_abs(piece.n - piece.m);
        const uint8_t *found = left ? memchr(longer, *shorter, (size_t)gap) : NULL;
        if (found) gap = found - longer;
        if (gap) append(w, piece, (gd_edit){0, 0, gap, deleting ? GD_DELETE : GD_INSERT});
        int64_t same = gd_match(w->solver.run, longer + gap, shorter, left, false);
        piece = gd_slice(piece, same + (deleting ? gap : 0), same + (deleting ? 0 : gap), piece.n,
                         piece.m);
    }
}

static void write_piece(writer *w, gd_pair piece, int64_t distance)
{
    gd_run *run = w->solver.run;
    if (!distance || gd_should_stop(run)) return;
    piece = gd_trim(run, piece);
    /* Only if an input changes under us, as a mapped file can. That must not crash. */
    if (distance < gd_abs(piece.n - piece.m) || distance > gd_max(piece.n, piece.m)) return;
    if (distance == gd_max(piece.n, piece.m)) {
        int64_t shorter = gd_min(piece.n, piece.m);
        if (shorter) append(w, piece, (gd_edit){0, 0, shorter, GD_REPLACE});
        write_gaps(w, gd_slice(piece, shorter, shorter, piece.n, piece.m));
    } else if (distance <= GD_TRACE_EDITS && gd_max(piece.n, piece.m) <= GD_NARROW_LENGTH) {
        gd_trace(run, piece, GD_TRACE_EDITS, &w->solver.repeats, GD_UNLIMITED, &w->path);
        for (int k = 0; k < w->path.count; k++) append(w, piece, w->path.edits[k]);
    } else if (distance == gd_abs(piece.n - piece.m)) {
        write_gaps(w, piece);
    } else {
        gd_search search = {.pair = piece,
                            .lower = distance,
                            .limit = distance,
                            .budget = GD_UNLIMITED,
                            .seeds = &w->solver.seeds,
                            .repeats = &w->solver.repeats};
        gd_outcome middle = gd_search_cheaply(run, &search);
        if (!middle.found || middle.i + middle.j == 0 || middle.i + middle.j == piece.n + piece.m)
            return;
        write_piece(w, gd_slice(piece, 0, 0, middle.i, middle.j), middle.edits_before);
        write_piece(w, gd_slice(piece, middle.i, middle.j, piece.n, piece.m),
                    distance - middle.edits_before);
    }
}

void gd_write_script(gd_run *run, gd_pair pair, gd_script *script)
{
    writer w = {.whole = pair, .script = script};
    gd_solver_start(&w.solver, run, pair);
    gd_find_distance(&w.solver, GD_UNLIMITED);
    write_piece(&w, w.solver.pair, w.solver.upper);
    gd_solver_free(&w.solver);
}
