# Argument files, which keep commands short however many dependencies a target has.

def argument_file(actions: AnalysisActions, name: str, args) -> cmd_args:
    """One argument, `@FILE`, that compilers and archivers read as `args`. It brings their inputs along."""
    file, macro_files = actions.write("__args__/" + name, cmd_args(args, quote = "shell"), allow_args = True)
    return cmd_args(file, format = "@{}", hidden = [args, macro_files])
