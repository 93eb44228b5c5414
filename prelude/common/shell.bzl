# Shell scripts in which users' text stays text.

_ESCAPE_QUOTE = ("'", "'\\''")

# Stands before each path until the text around it has been quoted. No argument can hold it.
_MARK = "\x00"

# Without `realpath` or `readlink -f`, which old macOS lacks.
LAUNCHER_PREAMBLE = """#!/bin/sh
set -e
case $0 in /*) here=$0 ;; *) here=$PWD/$0 ;; esac
while [ -L "$here" ]; do
  bk_link=$(readlink "$here")
  case $bk_link in /*) here=$bk_link ;; *) here=${here%/*}/$bk_link ;; esac
done
here=$(cd -P "${here%/*}/" && pwd -P)"""

def quoted(*parts) -> cmd_args:
    """The parts, joined into one word that a shell takes literally."""
    return cmd_args(cmd_args(list(parts), delimiter = ""), replace_regex = _ESCAPE_QUOTE, format = "'{}'")

def from_script(path: str) -> str:
    """For `beside_script`: a path that starts at the script's directory."""
    return _MARK + path

def beside_script(*args) -> cmd_args:
    """For `write_launcher`: a literal word for each argument, with absolute paths."""
    replacements = [_ESCAPE_QUOTE, (_MARK, "'\"$$here\"/'")]
    return cmd_args(list(args), absolute_prefix = _MARK, replace_regex = replacements, format = "'{}'", delimiter = " ")

def write_launcher(actions: AnalysisActions, name: str, lines: list, needed: list = []) -> Artifact:
    """Writes an executable `sh` script that works from any directory, and through a symlink.

    `$here` is the script's own directory, and the paths in `lines` are relative to it. Wherever the script is an
    input, so are the artifacts in `lines` and `needed`.
    """
    script = actions.declare_output(name)
    content = cmd_args(LAUNCHER_PREAMBLE, lines, hidden = needed, relative_to = (script, 1))
    launcher, _ = actions.write(script, content, is_executable = True, allow_args = True, with_inputs = True)
    return launcher
