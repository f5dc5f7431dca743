#include "relay.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "home.h"

extern char **environ;

/* Relative to the runtime folder, whose path may be too long for a socket's address. */
#define SOCKET_NAME "hook.sock"
#define STARTING_NAME "starting"

enum { FIRST_REPLY_MS = 1000, START_SECONDS = 5, START_POLL_MS = 50, LONGEST_LINE = 1 << 16 };
enum { SILENT = -1, CLOSED = -2 };

typedef struct {
    const char *hook, *argument;
    char folder[PATH_MAX];
} request;

static bool prepare(request *request, const char *hook, const char *argument)
{
    const char *address = getenv("GITDELTA_ADDRESS");
    request->hook = hook;
    request->argument = argument[0] ? argument : "-";
    signal(SIGPIPE, SIG_IGN);
    return !(address && address[0]) && getcwd(request->folder, sizeof request->folder) &&
           gd_enter_runtime_folder();
}

static int connect_to_daemon(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = SOCKET_NAME};
    struct stat status;
    /* The request holds our environment, which is for no other user to see. */
    if (stat(SOCKET_NAME, &status) || !S_ISSOCK(status.st_mode) || status.st_uid != geteuid())
        return -1;
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    if (fd < 0) return -1;
    /* A stuck daemon's queue of connections fills up, and `connect` would then wait. */
    if (fcntl(fd, F_SETFL, O_NONBLOCK) == 0 &&
        connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    close(fd);
    return -1;
}

static bool is_ready(int fd, short event, int milliseconds)
{
    struct pollfd wanted = {.fd = fd, .events = event};
    return poll(&wanted, 1, milliseconds) > 0;
}

static bool send_request(int fd, const request *request)
{
    const char *fields[] = {"1", GD_RELEASE, request->hook, request->argument, request->folder};
    char *text = NULL;
    size_t size = 0, sent = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream) return false;
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        fwrite(fields[i], 1, strlen(fields[i]) + 1, stream);
    for (char **variable = environ; *variable; variable++)
        if (**variable) fwrite(*variable, 1, strlen(*variable) + 1, stream);
    fputc(0, stream);
    bool is_sound = !ferror(stream);
    is_sound &= fclose(stream) == 0;
    while (is_sound && sent < size) {
        ssize_t count =
            is_ready(fd, POLLOUT, FIRST_REPLY_MS) ? write(fd, text + sent, size - sent) : -1;
        if ((is_sound = count > 0)) sent += (size_t)count;
    }
    free(text);
    return is_sound;
}

/* Returns 0, SILENT or CLOSED. A line that is too long is cut. */
static int read_line(int fd, char line[LONGEST_LINE], int milliseconds)
{
    for (size_t length = 0;; length += length < LONGEST_LINE - 1) {
        if (read(fd, line + length, 1) != 1) {
            if (!is_ready(fd, POLLIN, milliseconds)) return SILENT;
            if (read(fd, line + length, 1) != 1) return CLOSED;
        }
        if (line[length] == '\n') return line[length] = 0;
    }
}

/* Returns the exit status, or SILENT or CLOSED if the daemon has told us nothing to print. */
static int follow_reply(int fd)
{
    static char line[LONGEST_LINE], on_silence[LONGEST_LINE];
    int milliseconds = FIRST_REPLY_MS, result;
    bool has_said = false;
    while ((result = read_line(fd, line, milliseconds)) == 0) {
        if (strncmp(line, "exit ", 5) == 0) return atoi(line + 5);
        if (strncmp(line, "say ", 4) == 0) {
            puts(line + 4);
            has_said = true;
        } else if (strncmp(line, "wait ", 5) == 0) {
            char *rest;
            long seconds = strtol(line + 5, &rest, 10);
            milliseconds = seconds > 0 && seconds < INT_MAX / 1000 ? (int)seconds * 1000 : -1;
            strcpy(on_silence, rest + (*rest == ' '));
        }
    }
    if (result == SILENT && on_silence[0]) {
        puts(on_silence);
        has_said = true;
    }
    return has_said ? 0 : result;
}

static int call(const request *request)
{
    int fd = connect_to_daemon();
    if (fd < 0) return CLOSED;
    int result = send_request(fd, request) ? follow_reply(fd) : CLOSED;
    close(fd);
    return result;
}

int gd_ask(const char *hook, const char *argument)
{
    request request;
    int result = prepare(&request, hook, argument) ? call(&request) : CLOSED;
    return result < 0 ? GD_NO_DAEMON : result;
}

/* A daemon removes the file once it listens. */
static bool is_starting(void)
{
    struct stat status;
    return stat(STARTING_NAME, &status) == 0 &&
           labs((long)(time(NULL) - status.st_mtime)) < START_SECONDS;
}

int gd_tell(const char *hook, const char *argument)
{
    request request;
    if (!prepare(&request, hook, argument)) return GD_NO_DAEMON;
    for (;;) {
        bool was_starting = is_starting();
        /* A daemon that is silent for now has the request, and will read it. */
        if (call(&request) != CLOSED) return 0;
        if (!was_starting) break;
        poll(NULL, 0, START_POLL_MS);
    }
    int fd = open(STARTING_NAME, O_WRONLY | O_CREAT | O_NOFOLLOW, 0600);
    if (fd >= 0) {
        futimens(fd, NULL);
        close(fd);
    }
    return GD_NO_DAEMON;
}
