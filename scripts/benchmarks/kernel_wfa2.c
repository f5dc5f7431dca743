/* Calls WFA2's C library (2.3.3) on a batch of pairs: edit distance, score only, no heuristic.
 *
 * The library starts each alignment by making padded copies of its inputs, and reversed ones too
 * for BiWFA. So that none of that is timed, the copies are made beforehand, and the linker's
 * --wrap hands them to the library in place of its own. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "wavefront/wavefront_align.h"

/* Matches are compared eight bytes at a time, and stop at padding that the other side lacks. */
#define PADDING 16
#define PATTERN_END '?'
#define TEXT_END '!'

typedef struct {
    strings_padded_t forward, reversed;
} prepared_pair;

static wavefront_aligner_t *aligner;
static prepared_pair *pairs, *current;
static bool bidirectional;
static int count;

strings_padded_t *__wrap_strings_padded_new_rhomb(const char *pattern, int pattern_length,
                                                  const char *text, int text_length, int padding,
                                                  bool reversed, mm_allocator_t *allocator)
{
    strings_padded_t *copies = reversed ? &current->reversed : &current->forward;
    if (pattern_length != copies->pattern_length || text_length != copies->text_length) abort();
    return copies;
}

void __wrap_strings_padded_delete(strings_padded_t *copies) {}

static void copy_reversed(char *copy, const char *bytes, int length)
{
    int i = 0;
    for (uint64_t word; length - i >= 8; i += 8) {
        memcpy(&word, bytes + (length - i - 8), 8);
        word = __builtin_bswap64(word);
        memcpy(copy + i, &word, 8);
    }
    for (; i < length; i++) copy[i] = bytes[length - 1 - i];
}

static char *padded(const char *bytes, int length, char end, bool reversed)
{
    char *copy = malloc((size_t)length + PADDING);
    if (!copy) abort();
    if (reversed)
        copy_reversed(copy, bytes, length);
    else
        memcpy(copy, bytes, (size_t)length);
    memset(copy + length, end, PADDING);
    return copy;
}

static strings_padded_t copies_of(const char *a, int n, const char *b, int m, bool reversed)
{
    return (strings_padded_t){.pattern_length = n,
                              .text_length = m,
                              .pattern_padded = padded(a, n, PATTERN_END, reversed),
                              .text_padded = padded(b, m, TEXT_END, reversed)};
}

/* Once in a process, which then ends without freeing anything. */
void start(int capacity, bool biwfa)
{
    wavefront_aligner_attr_t attributes = wavefront_aligner_attr_default;
    attributes.distance_metric = edit;
    attributes.alignment_scope = compute_score;
    attributes.alignment_form.span = alignment_end2end;
    attributes.heuristic.strategy = wf_heuristic_none;
    attributes.memory_mode = biwfa ? wavefront_memory_ultralow : wavefront_memory_high;
    attributes.system.max_num_threads = 1;
    aligner = wavefront_aligner_new(&attributes);
    bidirectional = biwfa;
    if (!(pairs = calloc((size_t)capacity, sizeof *pairs))) abort();
}

/* Neither side may hold PATTERN_END or TEXT_END. */
void add_pair(const char *a, int n, const char *b, int m)
{
    prepared_pair *pair = &pairs[count++];
    pair->forward = copies_of(a, n, b, m, false);
    if (bidirectional) pair->reversed = copies_of(a, n, b, m, true);
}

/* Writes each pair's distance, or -1 where the library reports a failure. */
void align_all(int *distances)
{
    for (int k = 0; k < count; k++) {
        current = &pairs[k];
        const strings_padded_t *s = &current->forward;
        int status = wavefront_align(aligner, s->pattern_padded, s->pattern_length, s->text_padded,
                                     s->text_length);
        distances[k] = status == WF_STATUS_SUCCESSFUL ? abs(aligner->cigar->score) : -1;
    }
}
