// The editor's open files: which project each belongs to, and when its diagnostics are published.

import { basename, dirname, join, relative } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { DiagnosticError } from "@bk/diagnostics";
import { findProjectRoot } from "@bk/protocol/locations.ts";
import {
  CancellationToken,
  CancellationTokenSource,
  type Connection,
  type Diagnostic,
  ResponseError,
  TextDocuments,
} from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { isWithin, pathBelow } from "../project/paths.ts";
import { findMistakes, syntaxErrors, toProtocol } from "./diagnostics.ts";
import { Document } from "./document.ts";
import { EditorProject } from "./editor-project.ts";
import type { ReadWithTexts } from "./rename-target.ts";
import { Rank, type Turns } from "./turns.ts";
import { realPathSoFar } from "./unsaved-files.ts";

const DISK_CHECK_MS = 500;
const MAX_DISK_CHECK_MS = 5000;
/** Where the watcher has to look at every file, it gets about this share of the time. */
const DISK_CHECK_SHARE = 0.02;
/** Config and manifests are always taken from the disk, where the tools that bk asks about them read too. */
const NEVER_UNSAVED = /^\.(?!.*\.b[zx]l$)|\.(bcfg|buckconfig|json|lock|mod|sum|toml|work|ya?ml)$/;

/** The open files at one moment. */
interface Buffers {
  /** By URI. */
  readonly versions: ReadonlyMap<string, number>;
  /** By path. */
  readonly texts: ReadonlyMap<string, string>;
  /** By path, and by the real path behind it. */
  readonly uris: ReadonlyMap<string, string>;
}

export class Editor {
  private readonly documents = new TextDocuments(TextDocument);
  private readonly projects = new Map<string, EditorProject>();
  /** By URI, for the open files. */
  private readonly paths = new Map<string, { readonly path: string; readonly root: string | undefined }>();
  /** For a project that the editor reaches through a symlink: how it spells the root. */
  private readonly spellings = new Map<string, string>();
  private readonly checks = new Map<string, CancellationTokenSource>();
  private readonly published = new Map<string, string>();
  private latest: Buffers | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly turns: Turns,
  ) {
    this.documents.onDidChangeContent(({ document }) => {
      this.latest = undefined;
      this.checkAll(document.uri);
    });
    this.documents.onDidClose(({ document: { uri } }) => {
      this.latest = undefined;
      this.checks.get(uri)?.cancel();
      for (const table of [this.checks, this.published, this.paths]) table.delete(uri);
      void connection.sendDiagnostics({ uri, diagnostics: [] });
      this.checkAll();
    });
    this.documents.listen(connection);
    void this.watchDisk();
  }

  get buffers(): Buffers {
    if (this.latest) return this.latest;
    const versions = new Map<string, number>();
    const texts = new Map<string, string>();
    const uris = new Map<string, string>();
    for (const document of this.documents.all()) {
      const { uri, version } = document;
      const path = this.pathOf(uri);
      versions.set(uri, version);
      if (path === undefined) continue;
      const real = realPathSoFar(path);
      uris.set(real, uris.get(real) ?? uri).set(path, uri);
      if (!NEVER_UNSAVED.test(basename(path))) texts.set(path, document.getText());
    }
    this.latest = { versions, texts, uris };
    return this.latest;
  }

  /** An open file, apart from any project. */
  document(uri: string): Document | undefined {
    const text = this.documents.get(uri)?.getText();
    return text === undefined ? undefined : new Document(this.pathOf(uri) ?? "unsaved.bzl", text);
  }

  /**
   * Runs `work` in its turn, unless the file is in no project. It may read the project several times, and sees the open
   * files as they are now: a request's positions are in that text, whatever is typed while it waits.
   */
  async request<R>(
    uri: string,
    token: CancellationToken,
    rank: Rank,
    work: (read: ReadWithTexts, path: string) => Promise<R>,
  ): Promise<R | undefined> {
    const { texts: unsaved } = this.buffers;
    const path = this.pathOf(uri);
    return this.turns.take(rank, token, async (signal) => {
      const project = path === undefined ? undefined : this.projectOf(path);
      if (path === undefined || !project) return undefined;
      return work((texts, body) => project.read(new Map([...unsaved, ...texts]), signal, body), path);
    });
  }

  /** It leads through a symlinked directory only if that is what puts the file into a project. */
  private pathOf(uri: string): string | undefined {
    const known = this.paths.get(uri);
    if (known) return known.path;
    const written = localPathOf(uri);
    if (written === undefined) return undefined;
    let path = join(realPathSoFar(dirname(written)), basename(written));
    let root = findProjectRoot(dirname(path));
    const writtenRoot = root === undefined ? findProjectRoot(dirname(written)) : undefined;
    if (writtenRoot !== undefined) {
      root = realPathSoFar(writtenRoot);
      path = join(root, relative(writtenRoot, written));
    }
    if (this.documents.get(uri)) this.paths.set(uri, { path, root: findProjectRoot(dirname(path)) });
    const below = root === undefined ? "" : path.slice(root.length);
    if (root !== undefined && written.endsWith(below)) this.spellings.set(root, written.slice(0, -below.length));
    return path;
  }

  private uriOf(path: string): string {
    const { uris } = this.buffers;
    const open = uris.get(path) ?? uris.get(realPathSoFar(path));
    if (open !== undefined) return open;
    const [root, spelling] = [...this.spellings].find(([each]) => isWithin(path, each)) ?? [];
    return pathToFileURL(root && spelling ? join(spelling, pathBelow(root, path)) : path).href;
  }

  private projectOf(path: string): EditorProject | undefined {
    const borrower = [...this.projects.values()].find((project) => project.externalPathOf(path));
    const root = borrower?.root ?? findProjectRoot(dirname(path));
    if (root === undefined) return undefined;
    const link = {
      poll: this.turns.poll,
      uriOf: (absolute: string) => this.uriOf(absolute),
      onDiskChange: () => this.checkAll(),
    };
    const project = this.projects.get(root) ?? new EditorProject(root, link);
    this.projects.set(root, project);
    return project;
  }

  /** An edit in one file can mend or break any other. */
  private checkAll(edited?: string): void {
    for (const uri of new Set([...(edited ? [edited] : []), ...this.documents.keys()])) {
      this.checks.get(uri)?.cancel();
      const source = new CancellationTokenSource();
      this.checks.set(uri, source);
      this.check(uri, source.token).catch((error: Error) => {
        if (!(error instanceof ResponseError)) this.connection.console.error(`this is a bug in bk: ${error.stack}`);
      });
    }
  }

  private async check(uri: string, token: CancellationToken): Promise<void> {
    const version = this.documents.get(uri)?.version;
    const inProject = await this.request(uri, token, Rank.Background, (read, path) =>
      read(new Map(), async (view) => {
        const file = view.starlarkFileAt(path);
        return file ? (await findMistakes(view, file)).map((finding) => toProtocol(file, finding, view)) : [];
      }),
    ).catch((error: unknown) => {
      if (!(error instanceof DiagnosticError)) throw error;
      return this.checkAlone(uri, error);
    });
    if (token.isCancellationRequested) return;
    const diagnostics = inProject ?? this.checkAlone(uri);
    const state = JSON.stringify([version, diagnostics]);
    if (this.published.get(uri) === state) return;
    this.published.set(uri, state);
    await this.connection.sendDiagnostics({ uri, version, diagnostics });
  }

  /** `cause` is what keeps the project from being read, such as a mistake in its config. */
  private checkAlone(uri: string, cause?: DiagnosticError): Diagnostic[] {
    const file = this.document(uri);
    const causes = cause ? [{ diagnostic: cause.diagnostic, span: undefined }] : [];
    return file ? [...causes, ...syntaxErrors(file)].map((finding) => toProtocol(file, finding)) : [];
  }

  /** A new `.buckconfig`, as from `bk init`, puts a file into a project that nothing watches yet. */
  private lookAtRoots(): void {
    if ([...this.paths.values()].every(({ path, root }) => findProjectRoot(dirname(path)) === root)) return;
    this.paths.clear();
    this.latest = undefined;
    this.checkAll();
  }

  private async watchDisk(): Promise<void> {
    for (let took = 0; ; ) {
      await setTimeout(Math.min(DISK_CHECK_MS + took / DISK_CHECK_SHARE, MAX_DISK_CHECK_MS));
      took = 0;
      if (!this.turns.isIdle || this.checks.size === 0) continue;
      await this.turns.take(Rank.Stopped, CancellationToken.None, async () => {
        const start = performance.now();
        for (const project of this.projects.values()) await project.lookAtDisk(false);
        this.lookAtRoots();
        took = performance.now() - start;
      });
    }
  }
}

/** Nothing for another scheme or host, or for escapes that make no path. */
function localPathOf(uri: string): string | undefined {
  try {
    return fileURLToPath(uri);
  } catch {
    return undefined;
  }
}
