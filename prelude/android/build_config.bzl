# Reads the fields of a `BuildConfig` class, and writes its source.

Field = record(type = str, literal = str, origin = str)

_DECLARATION = r"^([^\s=]+)\s+([^\s=]+)\s*=\s*(.*?)\s*;?$"
_ESCAPE = r"""\\[btnfr"'\\]|\\[0-3][0-7][0-7]|\\[0-7][0-7]?|\\u[0-9a-fA-F]{4}"""
_BITS = {"byte": 8, "int": 32, "long": 64, "short": 16}

# The least and the greatest size, each as its power of ten and its digits.
_FLOAT_RANGES = {"double": ((-324, "49"), (308, "17976931348623157")), "float": ((-45, "14"), (38, "34028235"))}
_TYPES = ["String", "boolean", "char"] + list(_BITS) + list(_FLOAT_RANGES)

# javac reads these before it looks for the end of a literal, so they become octal escapes.
_EARLY_ESCAPES = {"000A": "012", "000D": "015", "0022": "042", "0027": "047", "005C": "134"}

_KEYWORDS = """_ abstract assert boolean break byte case catch char class const continue default do double else enum
extends false final finally float for goto if implements import instanceof int interface long native new null package
private protected public return short static strictfp super switch synchronized this throw throws transient true try
void volatile while"""

def _is_identifier(text: str) -> bool:
    return regex_match(r"^[\pL_$][\pL\p{Mn}\p{Mc}\p{Nd}_$]*$", text) and text not in _KEYWORDS.split()

def checked_package(package: str) -> str:
    if not all([_is_identifier(part) for part in package.split(".")]):
        fail("`package` is `{}`, which is not the name of a Java package".format(package))
    return package

def _quoted(text: str, pattern: str) -> str | None:
    if not regex_match(pattern, text):
        return None
    pieces = text.split("\\\\")
    for code, octal in _EARLY_ESCAPES.items():
        pieces = [piece.replace("\\u" + code, "\\" + octal).replace("\\u" + code.lower(), "\\" + octal) for piece in pieces]
    return "\\\\".join(pieces)

def _integer(type: str, text: str) -> str | None:
    if type == "long" and text[-1:] in ("l", "L"):
        text = text[:-1]
    if not regex_match("^-?(0|[1-9](_*[0-9]){0,20}|0[xX][0-9a-fA-F](_*[0-9a-fA-F]){0,20})$", text):
        return None
    value, limit = int(text.replace("_", ""), 0), 1 << (_BITS[type] - 1)

    # As in Java, 0xFFFFFFFF is an int.
    if text[:2].lower() == "0x" and _BITS[type] >= 32 and limit <= value and value < 2 * limit:
        value -= 2 * limit
    return str(value) + ("L" if type == "long" else "") if -limit <= value and value < limit else None

def _floating(type: str, text: str) -> str | None:
    number = text.lower().removesuffix(type[0])
    if not regex_match(r"^-?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,3})?$", number):
        return None
    digits, _, exponent = number.removeprefix("-").partition("e")
    whole, _, fraction = digits.partition(".")
    significant = (whole + fraction).lstrip("0")
    size = (int(exponent or "0") + len(significant) - len(fraction) - 1, significant.rstrip("0"))
    least, greatest = _FLOAT_RANGES[type]
    return number + type[0] if not significant or (least <= size and size <= greatest) else None

def _literal(type: str, text: str) -> str | None:
    """The value as it goes into the source. None unless `text` is one literal that fits the type."""
    if type == "String":
        return text if text == "null" else _quoted(text, r'^"([^"\\\r\n]|' + _ESCAPE + ')*"$')
    if type == "char":
        return _quoted(text, r"^'([^'\\\r\n\x{10000}-\x{10FFFF}]|" + _ESCAPE + ")'$")
    if type == "boolean":
        return text if text in ("true", "false") else None
    return _integer(type, text) if type in _BITS else _floating(type, text)

def _parse(lines: list[(str, str)]) -> dict[str, Field]:
    fields = {}
    declaration = regex(_DECLARATION)
    for origin, line in lines:
        if not declaration.match(line):
            fail("{}: `{}` is not of the form `TYPE NAME = VALUE`".format(origin, line))
        type_name, name, text = [declaration.replace_all(line, group) for group in ("$1", "$2", "$3")]
        type_name = "String" if type_name == "java.lang.String" else type_name
        if type_name not in _TYPES:
            fail("{}: the type `{}` is not one of {}".format(origin, type_name, ", ".join(sorted(_TYPES))))
        if not _is_identifier(name):
            fail("{}: `{}` cannot be the name of a Java field".format(origin, name))
        if name in fields:
            fail("{}: `{}` is set twice, first at {}".format(origin, name, fields[name].origin))
        literal = _literal(type_name, text)
        if literal == None:
            fail("{}: the value `{}` of `{}` is not a Java literal that fits the type `{}`".format(origin, text, name, type_name))
        fields[name] = Field(type = type_name, literal = literal, origin = origin)
    return fields

def parse_values(label: Label, attribute: str, values: list[str]) -> dict[str, Field]:
    return _parse([("`{}[{}]` of {}".format(attribute, index, label.raw_target()), value.strip()) for index, value in enumerate(values)])

def _parse_file(label: Label, file: Artifact, text: str) -> dict[str, Field]:
    name = (label.package + "/" + file.short_path).lstrip("/") if file.is_source else "{} of {}".format(file.short_path, file.owner.raw_target())
    lines = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    numbered = [("{}:{}".format(name, index + 1), line.strip()) for index, line in enumerate(lines)]
    return _parse([(origin, line) for origin, line in numbered if line and not line.startswith(("#", "//"))])

def debug_field(is_debug: bool) -> dict[str, Field]:
    return {"DEBUG": Field(type = "boolean", literal = "true" if is_debug else "false", origin = "the field that every BuildConfig has")}

def _source(package: str, layers: list[dict], are_constants: bool) -> str:
    fields = {}
    for layer in layers:
        for name, new in layer.items():
            # Libraries have been compiled against the earlier type.
            old = fields.get(name, new)
            if old.type != new.type:
                fail("{}: `{}` has the type `{}`, but must keep `{}`, from {}".format(new.origin, name, new.type, old.type, old.origin))
            fields[name] = new

    # A field that is assigned later is no constant expression, so javac does not copy its value into a library.
    form = "  public static final {0} {1} = {2};" if are_constants else "  public static final {0} {1};\n  static {{ {1} = {2}; }}"
    members = [form.format(each.type, name, each.literal) for name, each in fields.items()]
    return "\n".join(["package {};\n".format(package), "public final class BuildConfig {", "  private BuildConfig() {}"] + members + ["}\n"])

def write_build_config(ctx: AnalysisContext, package: str, layers: list, *, are_constants: bool) -> Artifact:
    """Each layer is parsed fields, None, or the pair of a target's label and its file of values. A later one wins."""
    source = ctx.actions.declare_output("__build_config__", package.replace(".", "/") + "/BuildConfig.java")
    layers = [layer for layer in layers if layer]

    def write(ctx, contents, outputs):
        parsed = [layer if isinstance(layer, dict) else _parse_file(layer[0], layer[1], contents[layer[1]].read_string()) for layer in layers]
        ctx.actions.write(outputs[source], _source(package, parsed, are_constants))

    files = [layer[1] for layer in layers if not isinstance(layer, dict)]
    if files:
        ctx.actions.dynamic_output(dynamic = dedupe(files), outputs = [source.as_output()], f = write)
    else:
        write(ctx, {}, {source: source})
    return source
