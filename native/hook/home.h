/* Finding the daemon's folder, by the rules of gitdelta/_system/home.py. */
#ifndef GD_HOOK_HOME_H
#define GD_HOOK_HOME_H

#include <stdbool.h>

/* Makes it the working folder. False if it is not there, or if only Python can tell where it is. */
bool gd_enter_runtime_folder(void);

#endif
