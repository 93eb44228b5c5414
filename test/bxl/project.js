// A project with a few targets, for scripts to look at.

import { createPreludeProject } from "../support/prelude.js";

const RULES = `
NoteInfo = provider(fields = ["text"])

def _note(ctx):
    out = ctx.actions.write("note.txt", ctx.attrs.text)
    return [DefaultInfo(default_output = out), NoteInfo(text = ctx.attrs.text)]

note = rule(impl = _note, attrs = {
    "text": attrs.string(default = ""),
    "srcs": attrs.list(attrs.source(), default = []),
    "deps": attrs.list(attrs.dep(), default = []),
})

def _shell(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["sh", "-c", ctx.attrs.script, out.as_output()], category = "shell")
    return [DefaultInfo(default_output = out)]

shell = rule(impl = _shell, attrs = {"script": attrs.string()})

def text_of(ctx, target):
    return ctx.analysis(ctx.configured_targets(target)).providers()[NoteInfo].text
`;

const BUCK = `
load(":rules.bzl", "note", "shell")
note(name = "a", text = "zebra", srcs = ["a.txt"])
note(name = "b", text = select({"DEFAULT": "apple"}), deps = [":a"])
note(name = "mac", target_compatible_with = ["prelude//os:macos"])
shell(name = "broken", script = "exit 7")
`;

let count = 0;

export function createScriptProject(files = {}) {
  return createPreludeProject({ "toolchains/BUCK": "", "rules.bzl": RULES, BUCK, "a.txt": "a", ...files });
}

/** Writes a script whose function has `body`, and returns its name. `say` is `ctx.output.print`. */
export function script(project, body, { args = "{}", top = "" } = {}) {
  const file = `s${count++}.bxl`;
  const head = `load(":rules.bzl", "NoteInfo", "text_of")\n${top}\ndef _impl(ctx):\n    say = ctx.output.print\n`;
  project.write({
    [file]: `${head}${body.replace(/^/gm, "    ")}\nmain = bxl_main(impl = _impl, cli_args = ${args})\n`,
  });
  return `//:${file}:main`;
}
