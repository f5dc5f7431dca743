#ifndef GD_SCRIPT_H
#define GD_SCRIPT_H

#include "runtime/run.h"

/* Appends a shortest script to an empty one, merging neighbouring edits of one kind. */
void gd_write_script(gd_run *run, gd_pair pair, gd_script *script);

#endif
