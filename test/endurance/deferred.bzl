load(":word.bzl", "WORD")

_JOIN = 'out=$1; shift; for file; do IFS= read -r line < "$file"; [ "$line" != poison ] || exit 1; printf "%s," "$line"; done > "$out"; echo >> "$out"'

def _explain(ctx):
    return [ctx.new_sub_error(category = "poisoned", message = "handled " + WORD, show_in_stderr = True)]

def _join(actions, out, files):
    actions.run(["sh", "-c", _JOIN, "sh", out, files], category = "join", error_handler = _explain)

def _pick(actions, chosen, parts, extra, out):
    _join(actions, out, [parts[name] for name in chosen.read_string().split()] + extra)
    return []

pick = dynamic_actions(impl = _pick, attrs = {
    "chosen": dynattrs.artifact_value(),
    "extra": dynattrs.value(list[Artifact]),
    "out": dynattrs.output(),
    "parts": dynattrs.value(dict[str, Artifact]),
})

def _picking(ctx, chosen, extra):
    out = ctx.actions.declare_output("picked", has_content_based_path = True)
    parts = {part.basename: part for part in ctx.attrs.parts}
    ctx.actions.dynamic_output_new(pick(chosen = chosen, parts = parts, extra = extra, out = out.as_output()))
    return out

def _shared(ctx):
    word = ctx.actions.write("word", ctx.attrs.word + "\n")
    return [DefaultInfo(_picking(ctx, ctx.attrs.chosen, [word]))]

_PARTS = {"chosen": attrs.source(), "parts": attrs.list(attrs.source()), "word": attrs.string()}
shared = anon_rule(impl = _shared, attrs = _PARTS, artifact_promise_mappings = {})

def _asker(ctx):
    given = {"chosen": ctx.attrs.chosen, "parts": ctx.attrs.parts, "word": ctx.attrs.word}
    return ctx.actions.anon_target(shared, given).promise.map(lambda providers: [providers[DefaultInfo]])

asker = rule(impl = _asker, attrs = _PARTS)

# What its dynamic action reads is itself built.
def _picker(ctx):
    chosen = ctx.actions.copy_file("chosen", ctx.attrs.chosen)
    extra = [ctx.actions.write("word", WORD + "\n"), ctx.attrs.dep[DefaultInfo].default_outputs[0]]
    return [DefaultInfo(_picking(ctx, chosen, extra))]

picker = rule(impl = _picker, attrs = _PARTS | {"dep": attrs.dep()})

Links = transitive_set(args_projections = {"files": lambda link: link[0]}, json_projections = {"words": lambda link: link[1]})
LinksInfo = provider(fields = ["links"])

def _link(ctx):
    own = ctx.actions.copy_file("own", ctx.attrs.src, has_content_based_path = True)
    links = ctx.actions.tset(Links, value = (own, ctx.attrs.word), children = [dep[LinksInfo].links for dep in ctx.attrs.deps])
    words = ctx.actions.write_json("words", links.project_as_json("words", ordering = ctx.attrs.ordering))
    out = ctx.actions.declare_output("out")
    _join(ctx.actions, out.as_output(), [links.project_as_args("files", ordering = ctx.attrs.ordering), words])
    return [DefaultInfo(out), LinksInfo(links = links)]

link = rule(impl = _link, attrs = {
    "deps": attrs.list(attrs.dep()),
    "ordering": attrs.string(),
    "src": attrs.source(),
    "word": attrs.string(),
})

def _setting(ctx):
    return [DefaultInfo(), ConstraintSettingInfo(label = ctx.label.raw_target())]

def _value(ctx):
    setting = ctx.attrs.setting[ConstraintSettingInfo]
    value = ConstraintValueInfo(setting = setting, label = ctx.label.raw_target())
    configuration = ConfigurationInfo(constraints = {setting.label: value}, values = {})
    return [DefaultInfo(), value, configuration, PlatformInfo(label = str(ctx.label.raw_target()), configuration = configuration)]

setting = rule(impl = _setting, attrs = {}, is_configuration_rule = True)
value = rule(impl = _value, attrs = {"setting": attrs.dep()}, is_configuration_rule = True)

to_mode = transition(
    impl = lambda platform, refs, attrs: getattr(refs, attrs.mode)[PlatformInfo],
    refs = {"fast": "//modes:fast", "slow": "//modes:slow"},
    attrs = ["mode"],
)

def _moded(ctx):
    return [DefaultInfo(ctx.actions.write("out", ctx.attrs.word + "\n"))]

moded = rule(impl = _moded, attrs = {"mode": attrs.string(), "word": attrs.string()}, cfg = to_mode)
