/* Passing a hook's request to the running daemon. gitdelta/_daemon/hook_socket.py has the
 * protocol. */
#ifndef GD_HOOK_RELAY_H
#define GD_HOOK_RELAY_H

/* No daemon has taken the request, and nothing was printed: the caller is to run Python. */
#define GD_NO_DAEMON 75

/* Prints the daemon's lines on stdout, and returns the exit status that it gives. */
int gd_ask(const char *hook, const char *argument);

/* For a request with no answer, from a process that nobody waits for. While a daemon starts, only
 * the first of many callers gets GD_NO_DAEMON, and the others wait for it. */
int gd_tell(const char *hook, const char *argument);

#endif
