# Labels and paths: parsing, normalizing and renaming them.

def parse_label(label, package):
    if label.startswith(":"):
        return "root", package, label[1:]
    cell, _, rest = label.partition("//")
    if ":" in rest:
        path, name = rest.split(":", 1)
    else:
        path, name = rest, rest.rsplit("/", 1)[-1]
    return cell.lstrip("@") or "root", path, name

def normalize(path):
    parts = []
    for part in path.split("/"):
        if part == ".." and parts:
            parts.pop()
        elif part and part != ".":
            parts.append(part)
    return "/".join(parts)

def split_extension(path):
    dot = path.rfind(".")
    if dot <= path.rfind("/"):
        return path, ""
    return path[:dot], path[dot:]

def include_guard(path):
    return path.upper().replace("/", "_").replace(".", "_").replace("-", "_")

def class_name(stem):
    return "".join([word.capitalize() for word in stem.split("_")])

def outputs(number):
    package = "services/team-%d/server" % (number % 50)
    lines = []
    for label in [":core", "//common/logging:logging", "@vendor//zlib", "//%s/api:v%d" % (package, number)]:
        cell, path, name = parse_label(label, package)
        lines.append("-Lout/{}/{}/__{}__".format(cell, path, name))
    for src in ["./src/request_handler.cpp", "src/../include/request_handler.h", "gen//schema_%d.proto" % number]:
        path = normalize(package + "/" + src)
        stem, extension = split_extension(path)
        if extension == ".h":
            lines.append("-D" + include_guard(path))
        elif path.endswith((".cpp", ".cc")):
            lines.append(stem + ".o")
        else:
            lines.append(class_name(stem.rpartition("/")[2]) + ".java")
    return lines

def main(size):
    total = 0
    command = ""
    for number in range(size):
        command = " ".join(outputs(number))
        total = (total + hash(command)) % 1000003
    return [total, command]
