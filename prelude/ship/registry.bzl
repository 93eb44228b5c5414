# Pulls an image from a registry into an OCI layout. Each blob is a download, checked and cached by its digest.

_HOST = "(?:\\[[0-9a-fA-F:]+\\]|[a-zA-Z0-9.-]+)(?::[0-9]+)?"
_REFERENCE = "^(?:https?://)?(?:" + _HOST + "/)?[a-z0-9][a-z0-9._/-]*(?::[\\w][\\w.-]*)?@sha256:[0-9a-f]{64}$"
_LOOPBACK = "^(localhost|127(\\.[0-9]+){3}|\\[::1\\])(:[0-9]+)?$"
_DOCKER_HUB = ["docker.io", "index.docker.io"]
_USUAL_VARIANTS = {"amd64": "v1", "arm": "v7", "arm64": "v8"}

def _repository_url(reference: str) -> str:
    """As Docker reads a name: the first part is a host if it looks like one, and loopback needs no TLS."""
    scheme, _, name = reference.partition("@")[0].rpartition("://")
    host, _, path = name.partition("/")
    if scheme and not path:
        fail("`base` is `{}`, but a host and a slash must follow `{}://`, and then the image's name".format(reference, scheme))
    if not path or not (scheme or "." in host or ":" in host or host == "localhost"):
        host, path = _DOCKER_HUB[0], name
    path = path.partition(":")[0]
    if host in _DOCKER_HUB:
        host, path = "registry-1.docker.io", path if "/" in path else "library/" + path
    return "{}://{}/v2/{}".format(scheme or ("http" if regex_match(_LOOPBACK, host) else "https"), host, path)

def _download(actions: AnalysisActions, url: str, kind: str, descriptor: dict) -> Artifact:
    digest = descriptor.get("digest", "")
    if not regex_match("^sha256:[0-9a-f]{64}$", digest):
        fail("the base names `{}`, which is no SHA-256 digest".format(digest))
    sha256 = digest.removeprefix("sha256:")
    return actions.download_file("__pulled__/" + sha256, "/".join([url, kind, digest]), sha256 = sha256, size_bytes = descriptor.get("size"), oci_registry = True)

def _for_platform(manifests: list[dict], wanted: dict) -> dict:
    """oci-base.ts chooses in the same way in a local layout."""
    usual = _USUAL_VARIANTS.get(wanted["architecture"])
    near = [each for each in manifests if all([(each.get("platform") or {}).get(key) == wanted[key] for key in ["os", "architecture"]])]
    exact = [each for each in near if each["platform"].get("variant", usual) == wanted.get("variant", usual)]
    found = exact + ([] if "variant" in wanted else near) + [each for each in manifests if not each.get("platform")]
    if found:
        return found[0]
    show = lambda platform: "/".join([platform[key] for key in ["os", "architecture", "variant"] if key in platform])
    fail("the base has no image for {}; it has {}".format(show(wanted), ", ".join([show(each["platform"]) for each in manifests]) or "none"))

def _pull(actions: AnalysisActions, text: ArtifactValue, out: OutputArtifact, state: struct) -> list[Provider]:
    document = text.read_json()
    if "manifests" in document:
        _pull_from(actions, out, state.url, state.platform, _for_platform(document["manifests"], state.platform))
        return []
    if "config" not in document:
        fail("the base's manifest has no `config`, so it is no OCI or Docker v2 image")
    wanted = {each.get("digest"): each for each in [document["config"]] + (document.get("layers") or [])}
    blobs = {state.digest: state.file} | {digest: _download(actions, state.url, "blobs", each) for digest, each in wanted.items()}
    index = actions.write_json("index.json", {"manifests": [{"digest": state.digest}]})
    actions.symlinked_dir(out, {"index.json": index} | {"blobs/" + digest.replace(":", "/"): file for digest, file in blobs.items()})
    return []

_pull_action = dynamic_actions(impl = _pull, attrs = {"out": dynattrs.output(), "state": dynattrs.value(struct), "text": dynattrs.artifact_value()})

def _pull_from(actions: AnalysisActions, out: OutputArtifact, url: str, platform: dict, descriptor: dict):
    file = _download(actions, url, "manifests", descriptor)
    state = struct(digest = descriptor["digest"], file = file, platform = platform, url = url)
    actions.dynamic_output_new(_pull_action(out = out, state = state, text = file))

def pull_image(actions: AnalysisActions, reference: str, platform: dict) -> Artifact:
    if not regex_match(_REFERENCE, reference):
        fail("`base` is `{}`, which is neither a directory nor a reference by digest, such as `debian:12@sha256:` and 64 hex digits. ".format(reference) +
             "A tag alone could change; `skopeo inspect docker://NAME:TAG` prints its digest")
    layout = actions.declare_output("__base__", dir = True)
    _pull_from(actions, layout.as_output(), _repository_url(reference), platform, {"digest": reference.partition("@")[2]})
    return layout
