// `prebuilt_python_library`, which needs no uv.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needsPython } from "../support/toolchains.js";
import { packPackages } from "../support/uv.js";

test("a wheel is installed whole, beside the interpreter's own packages", needsPython("pytest"), async () => {
  const wheels = packPackages([
    { name: "base", files: { "space/base.py": "WORD = 'base'" } },
    {
      name: "fancy",
      files: {
        "fancy.pth": "fancy_inner\n",
        "fancy_inner/fancy.py": "def main(): print('entry')",
        "fancy-1.0.data/purelib/space/top.py": "from space.base import WORD",
        "fancy-1.0.data/data/share/fancy.txt": "shared",
        "fancy-1.0.data/scripts/plain": "#!python\nimport fancy\nprint('plain')",
        "fancy-1.0.dist-info/entry_points.txt": "[console_scripts]\nFancy = fancy:main [extra]\n",
      },
    },
  ]);
  const project = createPreludeProject({
    ...Object.fromEntries(fs.readdirSync(wheels).map((name) => [name, fs.readFileSync(`${wheels}/${name}`)])),
    BUCK: `prebuilt_python_library(name = "base", binary_src = "base-1.0-py3-none-any.whl")
prebuilt_python_library(name = "fancy", binary_src = "fancy-1.0-py3-none-any.whl", deps = [":base"])
prebuilt_python_library(name = "wrong", binary_src = "show.py")
python_binary(name = "show", main = "show.py", deps = [":fancy"])
`,
    "show.py": `import importlib.metadata, pytest, space.top, subprocess, sys
scripts = [subprocess.check_output(sys.prefix + "/bin/" + name, text=True).strip() for name in ("Fancy", "plain")]
print(space.top.WORD, importlib.metadata.version("fancy"), open(sys.prefix + "/share/fancy.txt").read(), *scripts)
`,
  });
  assert.equal((await project.bk("run", "//:show")).stdout, "base 1.0 shared entry plain\n");
  assert.match((await project.fails("build", "//:wrong")).stderr, /show.py is no wheel, zip or directory/);
});
