# gitdelta's own work, which follows start.sh and has its variables.
#
# Only git and the shell's own commands are used, since PATH may hold nothing else, and Python
# starts only if the daemon is not running. Only the guard may change the exit status.

case ${GITDELTA_SKIP-} in '' | 0 | false | no | off) ;; *) exit "$status" ;; esac
[ -z "$inner" ] || exit "$status"

# Python's own failures exit with 1, so the guard has a status that nothing else gives.
BLOCKED=86
has_settings= checked=

# Starts the daemon if need be. Status 0 or $BLOCKED means that gitdelta ran, and said all there is
# to say on stdout.
run_python() {
    if [ -x "$python" ]; then
        "$python" -P -m gitdelta _hook "$hook" "$@" </dev/null >&2 2>/dev/null
        case $? in 0) return 0 ;; "$BLOCKED") return "$BLOCKED" ;; esac
    fi
    script=${program%/*}/gitdelta
    [ -f "$script" ] || script=gitdelta
    { "$script" _hook "$hook" "$@" </dev/null; } >&2 2>/dev/null
}

ask_daemon() {
    [ -x "$program" ] || program=gitdelta-hook
    { "$program" --ask "$hook" "$@" </dev/null; } >&2 2>/dev/null
    case $? in 0) return 0 ;; "$BLOCKED") return "$BLOCKED" ;; esac
    run_python "$@"
}

tell_daemon() {
    [ -x "$program" ] || program=gitdelta-hook
    # Whoever reads this hook's output waits until every process has closed it. Git 2.55's
    # receive-pack also leaves us a copy of its own stderr, for which ssh would wait.
    (
        exec </dev/null >/dev/null 2>&1 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-
        "$program" --tell "$hook" || run_python
    ) &
}

# Python reads more forms of a size. Those count as 0 here, so that the daemon is asked.
parse_size() {
    case $1 in *[kK]) bits=10 ;; *[mM]) bits=20 ;; *[gG]) bits=30 ;; *) bits=0 ;; esac
    size=${1%[kKmMgG]}
    case $size in '' | 0* | *[!0-9]*) size=0 ;; esac
    if [ $((${#size} * 4 + bits)) -lt 63 ]; then size=$((size << bits)); else size=0; fi
}

# The defaults are those of _repo/settings.py. `mode` is what the daemon is to do with a commit:
# nothing for queueing it, "wait", or "unsure" for a form of gitdelta.async that only Python reads.
read_settings() {
    [ -z "$has_settings" ] || return 0
    has_settings=1 min_size=16384 guard_size=5242880 big_size=536870912 guard=warn mode= is_tuned=
    while read -r key value; do
        case $key in
        gitdelta.minsize) parse_size "$value" && min_size=$size ;;
        gitdelta.guardsize) parse_size "$value" && guard_size=$size ;;
        core.bigfilethreshold) parse_size "$value" && big_size=$size ;;
        gitdelta.guard) guard=$value ;;
        gitdelta.tuned.loosecompression) is_tuned=$value ;;
        gitdelta.async)
            case $value in true | yes | on | 1) mode= ;; false) mode=wait ;; *) mode=unsure ;; esac
            ;;
        esac
    done <<END
$(git config --get-regexp '^(gitdelta\.|core\.bigfilethreshold$)' 2>/dev/null)
END
}

find_git_dir() {
    if [ -n "${GIT_DIR-}" ]; then
        git_dir=$GIT_DIR
    elif [ -d .git ]; then
        git_dir=.git
    else
        git_dir=$(git rev-parse --git-dir 2>/dev/null)
    fi
}

find_queue() {
    find_common_dir && queue=$common_dir/gitdelta/queue
}

# One level only, so that a repository that is gone stays gone. In someone else's repository the
# folder gets its parent's permissions, and from root its owner too, or else it must not stay.
make_folder() {
    [ -d "$1" ] && return
    # Another hook may be making it too.
    command -p mkdir "$1" || { [ -d "$1" ]; return; }
    [ -O "${1%/*}" ] && return
    # The first form is GNU's and BusyBox's, and the second that of macOS and the BSDs.
    like=$(command -p stat -L -c '%u:%g %a' "${1%/*}" ||
        command -p stat -L -f '%u:%g %Mp%Lp' "${1%/*}")
    command -p chown -h "${like% *}" "$1"
    command -p chmod "${like#* }" "$1" || ! command -p rmdir "$1"
} 2>/dev/null

is_rebasing() {
    [ -d "$git_dir/rebase-merge" ] || [ -f "$git_dir/rebase-apply/rebasing" ]
}

# Whether a series of cherry-picks, reverts or patches has more commits to come.
has_more_to_apply() {
    if [ -f "$git_dir/sequencer/todo" ]; then
        { read -r _ && read -r next && [ -n "$next" ]; } <"$git_dir/sequencer/todo"
    else
        [ -f "$git_dir/rebase-apply/next" ] &&
            read -r next <"$git_dir/rebase-apply/next" &&
            read -r last <"$git_dir/rebase-apply/last" && [ "$next" != "$last" ]
    fi
}

# Whether a commit waits for a staged file of size $1, as in _jobs/guard.py.
is_worth_waiting() {
    [ -z "$mode" ] || return 0
    # What does not compress grows a little.
    case $guard in
    off | false | no | 0) ;;
    *) [ $(($1 + $1 / 512 + 64)) -gt "$guard_size" ] && return ;;
    esac
    [ "$1" -gt "$big_size" ] && find_common_dir && [ ! -e "$common_dir/gitdelta/knows-add-1" ]
}

# One pipeline, so that its three gits start side by side.
check_staged() {
    git diff --cached --raw --no-abbrev --no-renames --no-color --diff-filter=AMT 2>/dev/null |
        while read -r _ type _ id _; do [ "$type" = 160000 ] || echo "$id"; done |
        git cat-file --batch-check='%(objectsize)' 2>/dev/null | check_sizes
    [ $? != "$BLOCKED" ] || status=1
}

check_sizes() {
    read_settings
    found=small waited=
    while read -r size; do
        [ "$size" -ge "$min_size" ] 2>/dev/null || continue
        found=large
        is_worth_waiting "$size" && waited=$((${waited:-0} + size))
    done
    # The same git process runs post-commit, which need not look again.
    # Only the owner makes the file, who could not write to one of root's.
    [ -z "$is_tuned" ] || found=large
    [ "$found$mode" != large ] || found=async
    [ "$global$found" != 1small ] || found="small in ${GIT_INDEX_FILE##*/}"
    state=${GIT_DIR:-.git}/gitdelta
    if [ -O "$state" ] || [ -f "$state/checked" ]; then
        { echo "$PPID $found" >"$state/checked"; } 2>/dev/null
    fi
    [ -n "$waited" ] || return 0
    ask_daemon "$waited"
    case $? in
    0) ;;
    "$BLOCKED") return "$BLOCKED" ;;
    *) echo "gitdelta: cannot run, so large files stay whole; install it again, or remove $0" >&2 ;;
    esac
}

open_queue() {
    find_queue && make_folder "${queue%/*}" && make_folder "$queue"
}

# Whether the commits, as rev-list takes them, leave the daemon anything to do. Where git does not
# compress, all do.
has_work() {
    read_settings
    [ -n "$is_tuned" ] || has_large_file "$@"
}

has_large_file() {
    read_settings
    [ -n "$(git rev-list --objects --quiet --missing=allow-any --filter-print-omitted \
        --filter="blob:limit=$min_size" "$@" -- 2>/dev/null)" ]
}

# Takes the start of an entry's name (see _jobs/pending.py), then the commits.
enqueue() {
    entry=$1
    shift
    has_work "$@" && enqueue_head "$entry"
}

enqueue_head() {
    open_queue && find_head && true >"$queue/1-$1-$head"
} 2>/dev/null

# A commit has just written its branch as a file, unless the refs are of another kind.
find_head() {
    head=
    [ -z "${GIT_REFERENCE_BACKEND-}" ] && read -r _ branch <"${GIT_DIR:-.git}/HEAD" &&
        case $branch in refs/heads/*) read -r head <"$common_dir/$branch" ;; esac
    case $head in '' | *[!0-9a-f]*) head=$(git rev-parse HEAD) ;; esac
}

enqueue_pushed() {
    while read -r old new ref; do
        case $new in *[!0]*) echo "$ref" >>"$queue/1-push-$old-$new" ;; esac
    done
} 2>/dev/null

has_queued() {
    find_queue || return
    set -- "$queue"/1-*
    [ -e "$1" ]
}

# Of so many refs as fit in an argument.
read_updates() {
    while [ ${#updates} -lt 4000 ] && read -r _ new _ old; do
        case $new in *[!0]*) updates="$updates $new $old" ;; *) continue ;; esac
        case $old in *[!0]*) range="$range $new ^$old" ;; *) range="$range $new" known=--remotes ;; esac
    done
}

# Takes the remote's name. See _jobs/push/. The last push's bitmap does not suit this one.
before_push() {
    find_queue || return
    mark=${queue%/*}/thin-push-1 updates= range= known=
    if [ -s "$mark" ] && read -r pack <"$mark"; then
        bitmap=$common_dir/objects/pack/${pack##*/}.bitmap
        [ ! -f "$bitmap" ] || command -p rm -f "$bitmap" 2>/dev/null
    fi
    # A hook manager may never close stdin.
    if [ -n "$input${global-}" ]; then with_input read_updates; else range=HEAD known=--remotes; fi
    updates=$updates:$1
    set -- "$queue"/1-*
    [ -e "$1" ] || { [ -f "$mark" ] && has_large_file --ignore-missing $range --not $known; } || return
    ask_daemon "$updates"
}

hand_over() {
    read_settings
    if [ -n "$mode" ]; then ask_daemon "$mode"; else tell_daemon; fi
}

after_commit() {
    find_git_dir
    # A rebase is handled once, by post-rewrite.
    is_rebasing && return
    if [ -d "$git_dir/sequencer" ] || [ -d "$git_dir/rebase-apply" ]; then
        enqueue commit 'HEAD^!'
        has_more_to_apply || { has_queued && hand_over; }
    elif { read -r checked <"$git_dir/gitdelta/checked"; } 2>/dev/null &&
        { [ "$checked" = "$PPID small" ] || is_still_small; }; then
        { echo >"$git_dir/gitdelta/checked"; } 2>/dev/null
    elif [ "$checked" = "$PPID async" ]; then
        { true >"$git_dir/gitdelta/checked"; } 2>/dev/null
        enqueue_head commit && tell_daemon
    else
        # A merge that had conflicts runs no post-merge, so the other side's commits count too.
        enqueue commit --ignore-missing HEAD '^HEAD^' && hand_over
    fi
}

after_moving_from() {
    start=$(git rev-parse --quiet --verify "$1" 2>/dev/null) &&
        enqueue "range-$start" "$start..HEAD" && hand_over
}

after_rewrite() {
    find_git_dir
    if [ "$1" = rebase ]; then
        start=ORIG_HEAD
        for file in "$git_dir/rebase-merge/orig-head" "$git_dir/rebase-apply/orig-head"; do
            [ -f "$file" ] && read -r start <"$file"
        done
        after_moving_from "$start"
    elif [ -n "$input" ] && ! is_rebasing; then
        # A file that the amended commit added has its only earlier version there.
        enqueue "amend-${input%% *}" HEAD "^${input%% *}" && hand_over
    fi
}

# A partial clone must not fetch for our sake. Git before 2.45 may know only the second of these.
export GIT_NO_LAZY_FETCH=1 GIT_ALLOW_PROTOCOL=

is_left_to_another && exit "$status"

case $hook in
pre-commit) [ "$status" = 0 ] && check_staged ;;
post-commit | post-applypatch) after_commit ;;
post-merge) after_moving_from ORIG_HEAD ;;
post-rewrite) after_rewrite "${1:-${PRE_COMMIT_REWRITE_COMMAND-}}" ;;
pre-push) [ "$status" = 0 ] && before_push "${1:-${PRE_COMMIT_REMOTE_NAME-}}" ;;
post-receive) open_queue && with_input enqueue_pushed; tell_daemon ;;
esac
exit "$status"
