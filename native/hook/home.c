#include "home.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool enter(const char *start, const char *rest)
{
    return start && chdir(start) == 0 && chdir(rest) == 0;
}

bool gd_enter_runtime_folder(void)
{
    const char *chosen = getenv("GITDELTA_HOME"), *user = getenv("HOME");
    if (chosen && chosen[0] == '~') return chosen[1] == '/' && enter(user, chosen + 2);
    if (chosen && chosen[0]) return enter(chosen, ".");

    const char *runtime = getenv("XDG_RUNTIME_DIR"), *state = getenv("XDG_STATE_HOME");
    struct stat status;
    if (runtime && stat(runtime, &status) == 0 && S_ISDIR(status.st_mode) &&
        status.st_uid == geteuid())
        return enter(runtime, "gitdelta");
    if (state && state[0] == '/') return enter(state, "gitdelta");
    return enter(user, ".local/state/gitdelta");
}
