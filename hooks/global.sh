# Doing the work once where gitdelta is installed both globally and in the repository.
# Git runs the hooks that its config names first, and the hook file last.
#   global         set in a config hook of `gitdelta install --global`
#   global_record  in a shim from that command's template, a file that lasts as long as the install

# A shim has the better place, after an earlier hook that may stage more. One from the template has
# another title, and is not waited for: it may have lapsed.
is_followed_by_shim() {
    file=${GIT_DIR:-.git}/hooks/$hook
    [ ! -f "${GIT_DIR-}/commondir" ] || file=$GIT_DIR/../../hooks/$hook
    [ -x "$file" ] && { read -r _ && read -r line; } 2>/dev/null <"$file" || return
    case $line in '# gitdelta hook, format '?'. `gitdelta uninstall`'*) ;; *) return 1 ;; esac
    [ "$(git rev-parse --git-path "hooks/$hook" 2>/dev/null)" -ef "$file" ]
}

# What a hook manager will run cannot be seen, so whichever of the two comes first leaves a note:
# its version, git's process, the hook, and `global`. The other takes it, as git may call again.
takes_note() {
    read -r version caller event kind <"$note" && [ "$version $event" = "1 $hook" ] &&
        [ "$kind" != "$global" ] && is_called_by "$caller" && echo >"$note"
} 2>/dev/null

leave_note() {
    make_folder "${note%/*}" && { [ -O "${note%/*}" ] || [ -f "$note" ]; } || return
    # No process has that number, so the search ends with `pid` at the git that called.
    is_called_by git
    echo "1 $pid $hook $global" >"$note"
} 2>/dev/null

# The repository's own pre-commit hook comes after the global one, and may have staged more. A commit
# of named paths has an index of its own, which is gone by now.
is_still_small() {
    case $checked in "$PPID small in index" | "$PPID small in index.lock") ;; *) return 1 ;; esac
    [ "$git_dir/gitdelta/checked" -nt "${GIT_INDEX_FILE-}" ] && [ -f "${GIT_INDEX_FILE-}" ]
}

is_left_to_another() {
    # After `uninstall --global`, a shim from the template only runs Git LFS, and ends the tuning.
    if [ -n "$global_record" ] && [ ! -e "$global_record" ]; then
        find_common_dir && tuning=$common_dir/gitdelta/tuning-1.config && [ -O "$tuning" ] &&
            { true >"${tuning%/*}/uncompressed-1" && command -p rm -f "$tuning"; } 2>/dev/null
        return 0
    fi
    note=${GIT_DIR:-.git}/gitdelta/call
    if [ -n "$global" ] && is_followed_by_shim; then
        # The shim would take an old note for ours where numbers of processes repeat, as in containers.
        [ ! -s "$note" ] || { true >"$note"; } 2>/dev/null
        return 0
    fi
    # Pushes overlap, and one that is queued twice has one entry.
    [ "$hook" != post-receive ] || return
    takes_note && return
    # Nothing comes after a hook file.
    [ -f "$0" ] || leave_note
    return 1
}
