# Git LFS adds its pre-push hook only where there is none, and mostly says nothing if it cannot.
# A push would then send pointers without their files, so this hook uploads them in its place.
# gitdelta/_jobs/install/lfs.py makes the same tests, with the same pattern for a call.

needs_lfs_upload() {
    store=$(git config --type=path --default=lfs lfs.storage 2>/dev/null)
    if [ "$store" = "${store#/}" ]; then
        find_common_dir || return
        store=$common_dir/$store
    fi
    set -- "$store"/objects/??
    [ -d "$1" ] && git config --get-regexp '^filter\.lfs\.(clean|process)$' . >/dev/null || return
    [ -x "$earlier" ] && set -- "$0" "$earlier" || set -- "$0"
    ! command -p grep -Eqs @LFS_CALL@ "$@"
}

if [ "$status$inner" = 0 ] && [ -n "$input" ] && needs_lfs_upload; then
    if command -v git-lfs >/dev/null; then
        with_input git lfs "$hook" "$@"
        status=$?
    else
        echo "gitdelta: cannot upload the Git LFS files; put git-lfs on PATH, or use --no-verify" >&2
        status=2
    fi
fi
