# The start of gitdelta's part of a hook. _jobs/install/shim_text.py puts this text and, as needed,
# chain.sh, lfs.sh and shim.sh in a subshell, without their comments, their indentation and the
# functions that the hook does not use. Above them it sets these variables:
#   hook     the name of this hook
#   python   the interpreter that gitdelta was installed in
#   program  gitdelta-hook, which reaches the daemon without that interpreter
#   chained  the hook that was here before, relative to the hooks folder, or nothing
#   shell    its #! line, if that shell is to read it with the real $0
#   input    what git wrote to the hook, if that had to be read; stdin is left for the lines below
# It sets `status`, and `inner` if another shim is at work on the same call from git.

# Whether process $1 led to this one with no git in between, which would make this a new call.
is_called_by() {
    pid=$PPID
    while [ "$pid" != "$1" ]; do
        if { read -r line <"/proc/$pid/stat"; } 2>/dev/null; then
            case $line in "$pid (git) "*) return 1 ;; esac
            line=${line##*) ? }
        else
            line=$(command -p ps -o ppid= -o comm= -p "$pid" 2>/dev/null) || return 1
            case $line in *[\ /]git) return 1 ;; esac
            line=${line#"${line%%[0-9]*}"}
        fi
        pid=${line%% *}
        [ "${pid:-0}" -gt 0 ] || return 1
    done
}

find_common_dir() {
    if [ -z "${GIT_DIR-}${GIT_COMMON_DIR-}" ] && [ -d .git/objects ]; then
        common_dir=.git
    else
        common_dir=$(git rev-parse --git-common-dir 2>/dev/null)
    fi
}

with_input() {
    if [ -n "$input" ]; then
        "$@" <<END
$input
END
    else
        "$@"
    fi
}

status=0 inner= earlier=
# GITDELTA_CHAIN is "HOOK PID PATH": a shim, and the earlier hook that it is waiting for.
case ${GITDELTA_CHAIN-} in "$hook "*)
    outer=${GITDELTA_CHAIN#* }
    is_called_by "${outer%% *}" && inner=1
    ;;
esac
