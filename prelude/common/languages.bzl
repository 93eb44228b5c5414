# Refuses a dependency of another language, which a rule would otherwise leave out without a word.

# Each library and program of a language returns this among its providers. Rules for plain files, such as `genrule`, do not.
LanguageInfo = provider(fields = {"name": str})

CXX = LanguageInfo(name = "C or C++")
GO = LanguageInfo(name = "Go")
JAVA = LanguageInfo(name = "Java")
PYTHON = LanguageInfo(name = "Python")
RUST = LanguageInfo(name = "Rust")
TYPESCRIPT = LanguageInfo(name = "TypeScript")

def check_languages(deps_by_attribute: dict[str, list[Dependency]], accepted: list[LanguageInfo], providers: list = []):
    """Fails if a dependency has a language that is not accepted, as in `check_languages({"deps": ctx.attrs.deps}, [JAVA])`.

    One of `providers` makes a dependency usable whatever its language: a user's rule may add it to those of another target.
    """
    for attribute, deps in deps_by_attribute.items():
        for dep in deps:
            language = dep.get(LanguageInfo)
            if language != None and language not in accepted and not any([provider in dep for provider in providers]):
                usable = " and ".join([each.name for each in accepted])
                fail("`{}` has {}, a {} target, but this rule can use only {} targets".format(attribute, dep.label.raw_target(), language.name, usable))
