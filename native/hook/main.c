/* gitdelta-hook: a hook that starts no interpreter.
 *
 *   gitdelta-hook [--global] NAME [ARGUMENT...]   runs the shims' shell code as that hook
 *   gitdelta-hook --ask|--tell NAME [ARGUMENT]    is how that code reaches the daemon
 *
 * Installed shims call the second form, so it stays as it is from one release to the next.
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "relay.h"

static const char script[] = {
#include "script.inc"
};

static const char *const hooks[] = {"pre-commit",   "post-commit", "post-applypatch", "post-merge",
                                    "post-rewrite", "pre-push",    "post-receive"};
enum { HOOK_COUNT = sizeof hooks / sizeof *hooks };

static bool is_hook(const char *name)
{
    for (int i = 0; i < HOOK_COUNT; i++)
        if (strcmp(name, hooks[i]) == 0) return true;
    return false;
}

static void print_hooks(FILE *stream)
{
    for (int i = 0; i < HOOK_COUNT; i++)
        fprintf(stream, "%s%s", hooks[i], i + 1 < HOOK_COUNT ? ", " : "\n");
}

/* `words` are the hook's name and its arguments. hooks/program.sh takes what is put before them. */
static int run_script(const char *self, bool is_global, int count, char **words)
{
    const char *path = strchr(self, '/') ? realpath(self, NULL) : NULL;
    const char *start[] = {
        "sh", "-c", script, "gitdelta's hook", path ? path : self, is_global ? "1" : ""};
    enum { START = sizeof start / sizeof *start };
    char **command = calloc(START + (size_t)count + 1, sizeof *command);
    if (command) {
        memcpy(command, start, sizeof start);
        memcpy(command + START, words, (size_t)count * sizeof *words);
        execv("/bin/sh", command);
    }
    /* Only the guard may fail a commit. */
    perror("gitdelta: cannot run /bin/sh");
    return 0;
}

int main(int count, char **words)
{
    const char *first = count > 1 ? words[1] : "", *argument = count > 3 ? words[3] : "";
    if (count > 2 && words[2][0] && strcmp(first, "--ask") == 0) return gd_ask(words[2], argument);
    if (count > 2 && words[2][0] && strcmp(first, "--tell") == 0)
        return gd_tell(words[2], argument);
    if (strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0) {
        fputs("usage: gitdelta-hook NAME [ARGUMENT ...]\n\n"
              "Acts as one of gitdelta's hooks, for hook managers. NAME is one of:\n  ",
              stdout);
        print_hooks(stdout);
        return 0;
    }
    bool is_global = strcmp(first, "--global") == 0;
    int name = 1 + is_global;
    if (count > name && is_hook(words[name]))
        return run_script(words[0], is_global, count - name, words + name);
    fputs("gitdelta: gitdelta-hook needs the name of a hook: ", stderr);
    print_hooks(stderr);
    return 2;
}
