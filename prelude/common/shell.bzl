# Shell scripts in which users' text stays text.

def quoted(*parts) -> cmd_args:
    """The parts, joined into one word that a shell takes literally."""
    return cmd_args(cmd_args(parts, delimiter = ""), replace_regex = ("'", "'\\''"), format = "'{}'")

def beside_script(artifact) -> cmd_args:
    """For `write_launcher`: one word, the absolute path of a file."""
    return cmd_args('"$here"/', quoted(artifact), delimiter = "")

def write_launcher(actions: AnalysisActions, name: str, lines: list) -> Artifact:
    """Writes an executable `sh` script that works from any directory, and through a symlink.

    `$here` is the script's own directory, and the paths in `lines` are relative to it.
    """
    script = actions.declare_output(name)
    preamble = ["#!/bin/sh", "set -e", 'here=$(realpath -- "$0")', "here=${here%/*}"]
    actions.write(script, cmd_args(preamble, lines, relative_to = (script, 1)), is_executable = True, allow_args = True)
    return script
