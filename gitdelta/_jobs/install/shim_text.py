"""The text of a hook file: our part of it, and the lines that others have put around that.

Our part is one subshell between two marks, so it neither ends the script nor leaves anything set.
The closing mark has a checksum, by which a later release can tell an edit from an older text.
"""

import os
import re
import shlex
import sys
import zlib
from enum import Enum, auto
from typing import NamedTuple

from gitdelta._system.installed import hook_program, installed

FORMAT = 2
SHEBANG = b"#!/bin/sh\n"
# For `grep -E` and `re` alike: a command that is given the hook's arguments, not a mention of one.
# A call that it misses costs only a second upload, which finds nothing to send.
LFS_CALL = (
    r"""^(([^#"']|"[^"]*"|'[^']*')*[;&|])?[ """ + "\t" + r"""]*"""
    r"""((if|then|exec|command|!) +)*git[ -]lfs +pre-push +"?[$]"""
)

_START = re.compile(rb"^# gitdelta (hook|link), format (\d+)\..*\n", re.M)
_END = re.compile(rb"^# End of gitdelta's part \(([0-9a-f]{8})\)(.*)\n?", re.M)
_END_NOTE = b". Your own lines go below."
_NAMES = b"hook|python|program|chained|shell|global_record"
_VARIABLE = re.compile(rb"""^(%s)=((?:'[^']*'|"'"|[^\s'"\\])*)\n""" % _NAMES, re.M)
_CUT_VARIABLE = re.compile(rb"^(?:%s)(?:=.*)?\Z" % _NAMES, re.M)
_END_OF_FORMAT_1 = re.compile(rb'^exit "\$status"$\n?', re.M)
_CHECKSUM_OF_FORMAT_1 = b"cad4f3a0"
_ARM = re.compile(r"^((?:pre|post)-[a-z |-]+)\) .*;;\n", re.M)
_WORK = ["global.sh", "shim.sh"]
_FUNCTION = re.compile(r"^(\w+)\(\) \{\n(?:.*\n)*?\}.*\n", re.M)

_TITLE = f"""\
# gitdelta hook, format {FORMAT}. `gitdelta uninstall` removes it.
# Add your own lines at the end of this file. They run, and are kept.
"""
_TEMPLATE_TITLE = _TITLE.replace(". `", ". From the global template. `", 1)
_LINK_TITLE = f"""\
# gitdelta link, format {FORMAT}. All that is left of gitdelta here: it runs an earlier hook.
"""
# Git LFS shows the first kilobyte of a hook that is in its way.
_LFS_NOTE = """\
#
# GIT LFS: if it says "Hook already exists", there is no need to merge or overwrite anything.
# This hook uploads your LFS files on each push. For lockable files, add its other hooks with:
#
#     gitdelta uninstall; git lfs install; gitdelta install
#
"""
# Git's input can be read only once, so the lines below our part get a copy as their stdin.
_WITH_INPUT = """\
gitdelta_hook() {{
unset -f gitdelta_hook
[ -z "$1" ] || exec <<END
$1
END
(
input=$1
shift
{body})
}}
gitdelta_hook "$([ -t 0 ] || {read})" "$@"\
"""
# The commonest ways through `after_commit` in hooks/shim.sh, taken without a subshell: a rebase,
# which runs post-commit for each commit, and a commit in which pre-commit found nothing large.
_SHORTCUTS = """\
if [ -d "${GIT_DIR:-.git}/rebase-merge" ]; then :
elif [ ! -d "${GIT_DIR:-.git}/sequencer" ] && [ ! -d "${GIT_DIR:-.git}/rebase-apply" ] && {
read -r gitdelta_checked <"${GIT_DIR:-.git}/gitdelta/checked" &&
[ "$gitdelta_checked" = "$PPID small" ] && echo >|"${GIT_DIR:-.git}/gitdelta/checked"
} 2>/dev/null; then unset gitdelta_checked
else unset gitdelta_checked
"""
_READ_ALL = """command -p cat 2>/dev/null || while IFS= read -r x; do printf '%s\\n' "$x"; done"""
_READ_AMENDED = """[ "${1-}" != amend ] || { read -r x; echo "$x"; }"""


class Condition(Enum):
    INTACT = auto()
    EDITED = auto()
    CUT_SHORT = auto()


class Shim(NamedTuple):
    """A hook file that has our part in it."""

    version: int
    is_link: bool
    """Whether it only runs an earlier hook, for the sake of added lines that outlived gitdelta."""
    condition: Condition
    python: str
    chained: str
    above: bytes
    """With the #! line."""
    below: bytes
    has_dead_lines: bool
    """Whether `below` follows the `exit` of format 1, or starts on the line of the closing mark."""
    global_record: str = ""
    """In one from the global template: a file that `uninstall --global` removes."""

    @property
    def has_lapsed(self) -> bool:
        return bool(self.global_record) and not os.path.exists(self.global_record)

    @property
    def has_added_lines(self) -> bool:
        return self._has_lines_above or bool(self.below.strip())

    @property
    def _has_lines_above(self) -> bool:
        return bool(re.sub(rb"\A#!.*", b"", self.above).strip())

    @property
    def filler(self) -> bytes:
        """What to leave in place of our part, which may be all that an `if` or a `||` governs."""
        goes_on = self.below.strip() or self.above.rstrip().endswith((b"&", b"|"))
        return b":\n" if self._has_lines_above and goes_on else b""


def has_our_part(content: bytes) -> bool:
    return bool(_START.search(content))


def parse(content: bytes, hook: str) -> Shim | None:
    """None also for the shim of another hook, which a link or a copy may have put in its place."""
    if not (start := _START.search(content)):
        return None
    if start[0].endswith(b"\r\n") or re.match(rb"#!.*\r\n", content):
        # No shell runs such a file, so the lines around our part are mended too.
        mended = parse(re.sub(rb"\r+\n", b"\n", content), hook)
        return mended and mended._replace(condition=Condition.EDITED)
    version, rest = int(start[2]), content[start.end() :]
    values: dict[bytes, str] = {}
    for name, value in _VARIABLE.findall(rest):
        values.setdefault(name, "".join(shlex.split(os.fsdecode(value))))
    if values.get(b"hook", hook) != hook:
        return None
    joined = below = b""
    if not (end := (_END_OF_FORMAT_1 if version == 1 else _END).search(rest)):
        is_cut = version == FORMAT and _is_start_of_ours(content[start.start() :], hook)
        condition = Condition.CUT_SHORT if is_cut else Condition.EDITED
    else:
        checksum, note = (_CHECKSUM_OF_FORMAT_1, _END_NOTE) if version == 1 else end.groups()
        if re.match(re.escape(_END_NOTE) + rb"\S", note):
            note, joined = _END_NOTE, note.removeprefix(_END_NOTE) + b"\n"
        intact = _checksum(rest[: end.start()]) == checksum and _END_NOTE.startswith(note.rstrip())
        condition = Condition.INTACT if intact else Condition.EDITED
        below = joined + rest[end.end() :]
    return Shim(
        version=version,
        is_link=start[1] == b"link",
        condition=condition,
        python=values.get(b"python", ""),
        chained=values.get(b"chained", ""),
        above=content[: start.start()],
        below=below,
        has_dead_lines=bool(below.strip() if version == 1 else joined),
        global_record=values.get(b"global_record", ""),
    )


def _is_start_of_ours(part: bytes, hook: str) -> bool:
    """Only then can nothing of anyone else's be in a part that has no closing mark."""
    part = _CUT_VARIABLE.sub(b"", _without_variables(part))
    texts = (
        shim(hook),
        shim(hook, "earlier"),
        shim(hook, global_record="file"),
        link(hook, "earlier"),
    )
    return any(_without_variables(text).startswith(part) for text in texts)


def _without_variables(part: bytes) -> bytes:
    """Without the first setting of each, which differs from one install to the next."""
    unseen = set(_NAMES.split(b"|"))

    def drop_first(setting: re.Match[bytes]) -> bytes:
        is_first = setting[1] in unseen
        unseen.discard(setting[1])
        return b"" if is_first else setting[0]

    return _VARIABLE.sub(drop_first, part)


def _checksum(part: bytes) -> bytes:
    return b"%08x" % zlib.crc32(_without_variables(part))


def shim(hook: str, chained: str = "", shell: str = "", global_record: str = "") -> bytes:
    """Our part of an installed hook."""
    files = ["chain.sh"] * bool(chained) + ["lfs.sh"] * (hook == "pre-push") + _WORK
    note = _LFS_NOTE if hook == "pre-push" else ""
    source = _source(hook, *files).replace("@LFS_CALL@", shlex.quote(LFS_CALL))
    needs_input = hook in ("pre-push", "post-receive")
    code = _subshell(
        hook, source, sys.executable, chained, shell, global_record, needs_input=needs_input
    )
    if hook == "post-commit" and not chained:
        code = _SHORTCUTS + code + "fi\n"
    return _marked((_TEMPLATE_TITLE if global_record else _TITLE) + note, code)


def link(hook: str, chained: str, shell: str = "") -> bytes:
    """A part that runs the earlier hook as `shim` does, and needs no gitdelta."""
    body = _source(hook, "chain.sh") + 'exit "$status"\n'
    return _marked(_LINK_TITLE, _subshell(hook, body, "", chained, shell))


def command(hook: str) -> str:
    """For `sh -c`, under a hook manager, which sees to Git LFS and may never close stdin."""
    return _subshell(hook, _source(hook, *_WORK), sys.executable, "", "")


def _source(hook: str, *names: str) -> str:
    """Only what this hook needs, since the shell reads all of it at each commit."""
    text = ""
    for name in ("start.sh", *names):
        with open(installed(name)) as file:
            text += re.sub(r"(?m)^ *#.*\n", "", file.read())
    text = _ARM.sub(lambda arm: arm[0] if hook in arm[1].split(" | ") else "", text)
    while unused := [f[0] for f in _FUNCTION.finditer(text) if text.count(f[1]) == 1]:
        text = text.replace(unused[0], "")
    return "".join(line.lstrip() for line in text.splitlines(keepends=True))


def _subshell(
    hook: str,
    source: str,
    python: str,
    chained: str,
    shell: str,
    global_record: str = "",
    *,
    needs_input: bool = False,
) -> str:
    program = python and hook_program()
    values = {
        "hook": hook,
        "python": python,
        "program": program,
        "chained": chained,
        "shell": shell,
        "global_record": global_record,
    }
    body = "".join(f"{name}={shlex.quote(value)}\n" for name, value in values.items())
    # Lines above ours may have changed how the shell behaves.
    body += "set +aefuC\nunset IFS global\n" + source
    if needs_input or (chained and hook in ("pre-push", "post-receive", "post-rewrite")):
        code = _WITH_INPUT.format(body=body, read=_READ_ALL)
    elif hook == "post-rewrite":
        code = _WITH_INPUT.format(body=body, read=_READ_AMENDED)
    else:
        code = f"(\ninput=\n{body})"
    # No line below may undo a refusal. Git ignores the status of the other hooks.
    return code + (" || exit\n" if hook.startswith("pre-") else "\n")


def _marked(title: str, code: str) -> bytes:
    first, rest = os.fsencode(title + code).split(b"\n", 1)
    end = b"# End of gitdelta's part (%s)%s\n" % (_checksum(rest), _END_NOTE)
    return first + b"\n" + rest + end
