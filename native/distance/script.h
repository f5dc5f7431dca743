#ifndef GD_SCRIPT_H
#define GD_SCRIPT_H

#include "auto.h"

/* Appends a shortest script to an empty one, merging neighbouring edits of one kind. */
void gd_write_script(gd_run *run, gd_pair pair, gd_script *script);

/* The same, with the caller's way to make the solver exact, so that tests reach every path. */
typedef void gd_finder(gd_solver *solver, void *context);
void gd_write_script_by(gd_run *run, gd_pair pair, gd_finder *find, void *context,
                        gd_script *script);

#endif
