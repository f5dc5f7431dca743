# `gitdelta install` puts three variables above this text:
#   hook     the name of this hook
#   python   the interpreter that gitdelta was installed in
#   chained  the hook that was here before, relative to this folder, or nothing
#
# Only git and the shell's own commands are used, since PATH may hold nothing else, and Python
# starts only for a file of at least gitdelta.minSize. Only the guard may change the exit status.

# A rebase runs post-commit for each commit, so the way out comes before anything else is read.
[ "$hook$chained" = post-commit ] && [ -d "${GIT_DIR:-.git}/rebase-merge" ] && exit 0

# Python's own failures exit with 1, so the guard has a status that nothing else gives.
BLOCKED=86

# Status 0 or $BLOCKED means that gitdelta ran, and said all there is to say on stdout.
run_gitdelta() {
    if [ -x "$python" ]; then
        "$python" -P -m gitdelta _hook "$hook" "$@" </dev/null >&2 2>/dev/null
        case $? in 0) return 0 ;; "$BLOCKED") return "$BLOCKED" ;; esac
    fi
    { gitdelta _hook "$hook" "$@" </dev/null; } >&2 2>/dev/null
}

# Python reads more forms of a size than git does, so where git fails, Python is asked.
read_min_size() {
    min_size=$(git config --type=int --default=16k gitdelta.minSize 2>/dev/null) || min_size=0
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
    queue=$(git rev-parse --git-common-dir 2>/dev/null)/gitdelta/queue
}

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

check_staged() {
    read_min_size
    large=
    for size in $(git diff --cached --raw --no-abbrev --no-renames --no-color --diff-filter=AMT \
        2>/dev/null | while read -r _ mode _ id _; do [ "$mode" = 160000 ] || echo "$id"; done |
        git cat-file --batch-check='%(objectsize)' 2>/dev/null); do
        [ "$size" -ge "$min_size" ] 2>/dev/null && large=$((${large:-0} + size))
    done
    # The same git process runs post-commit, which need not look again if all was small.
    { echo "$PPID ${large:-small}" >"${GIT_DIR:-.git}/gitdelta/checked"; } 2>/dev/null
    [ -n "$large" ] || return 0
    run_gitdelta "$large"
    case $? in
    0) ;;
    "$BLOCKED") status=1 ;;
    *) echo "gitdelta: cannot run, so large files stay whole; install it again, or remove $0" >&2 ;;
    esac
}

# Takes the start of an entry's name (see gitdelta/_pending.py), then the commits, for rev-list.
enqueue() {
    entry=$1
    shift
    read_min_size
    [ -n "$(git rev-list --objects --quiet --missing=allow-any --filter="blob:limit=$min_size" \
        --filter-print-omitted "$@" -- 2>/dev/null)" ] || return 1
    find_queue
    [ -d "$queue" ] || command -p mkdir -p "$queue" 2>/dev/null
    { true >"$queue/1-$entry-$(git rev-parse HEAD)"; } 2>/dev/null
}

has_queued() {
    find_queue
    set -- "$queue"/1-*
    [ -e "$1" ]
}

hand_over() {
    if ! async=$(git config --type=bool --default=true gitdelta.async 2>/dev/null); then
        # Python reads more forms of a value than git does.
        run_gitdelta unsure
    elif [ "$async" = false ]; then
        run_gitdelta wait
    else
        # Whoever reads this hook's output waits until every process has closed it.
        (
            exec </dev/null >/dev/null 2>&1
            run_gitdelta &
        )
    fi
}

after_commit() {
    find_git_dir
    # A rebase is handled once, by post-rewrite.
    is_rebasing && return
    if [ -d "$git_dir/sequencer" ] || [ -d "$git_dir/rebase-apply" ]; then
        enqueue commit 'HEAD^!'
        has_more_to_apply || { has_queued && hand_over; }
    elif { read -r checked <"$git_dir/gitdelta/checked"; } 2>/dev/null &&
        [ "$checked" = "$PPID small" ]; then
        { echo >"$git_dir/gitdelta/checked"; } 2>/dev/null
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
    elif [ -n "$rewritten" ] && ! is_rebasing; then
        # A file that the amended commit added has its only earlier version there.
        enqueue "amend-${rewritten%% *}" HEAD "^${rewritten%% *}" && hand_over
    fi
}

rewritten=
[ "$hook ${1-}" = "post-rewrite amend" ] && [ ! -t 0 ] && read -r rewritten

status=0
case $0 in */*) chained=${chained:+${0%/*}/$chained} ;; *) chained=${chained:+./$chained} ;; esac
# The pre-commit tool, once installed again, runs this file; its earlier self must not run too.
if [ -x "$chained" ] && ! { [ -n "${PRE_COMMIT_RUNNING_LEGACY-}" ] &&
    grep -q 'generated by pre-commit' "$chained"; }; then
    if [ -n "$rewritten" ]; then
        printf '%s\n' "$rewritten" | "$chained" "$@"
    else
        "$chained" "$@"
    fi
    status=$?
fi

case ${GITDELTA_SKIP-} in '' | 0 | false | no | off) ;; *) exit "$status" ;; esac
# A partial clone must not fetch for our sake. Git before 2.45 may know only the second of these.
export GIT_NO_LAZY_FETCH=1 GIT_ALLOW_PROTOCOL=

case $hook in
pre-commit) [ "$status" = 0 ] && check_staged ;;
post-commit | post-applypatch) after_commit ;;
post-merge) after_moving_from ORIG_HEAD ;;
post-rewrite) after_rewrite "${1:-${PRE_COMMIT_REWRITE_COMMAND-}}" ;;
pre-push) [ "$status" = 0 ] && has_queued && run_gitdelta ;;
esac
exit "$status"
