# How a test learns what there is to measure in all that it runs. Outside `bk test --coverage`, none of this exists.

# Each value is a dict from a language to what its part of the helper `coverage.tool.ts` needs of one target.
_PartSet = transitive_set(json_projections = {"json": lambda part: part})

CoverageInfo = provider(fields = {"parts": _PartSet})

def is_measured(ctx: AnalysisContext) -> bool:
    return __internal__.has_constraint(ctx.label, "prelude//coverage:on")

def coverage_info(ctx: AnalysisContext, deps: list, **part) -> CoverageInfo:
    children = [dep[CoverageInfo].parts for dep in deps if isinstance(dep, Dependency) and CoverageInfo in dep]
    return CoverageInfo(parts = ctx.actions.tset(_PartSet, value = part, children = children))

def measuring_wrapper(ctx: AnalysisContext, providers: list[Provider]) -> list:
    """What starts a test's command, and writes its LCOV file afterwards."""
    parts = [each.parts for each in providers if isinstance(each, CoverageInfo)]
    parts_json = ctx.actions.tset(_PartSet, children = parts).project_as_json("json")
    return [ctx.attrs._coverage[RunInfo], ctx.actions.write_json("__coverage__.json", parts_json, with_inputs = True)]
