// The thread of `bk lsp` that answers: a handler for each request of the protocol. docs/ide.md says what they do.

import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { DiagnosticError } from "@bk/diagnostics";
import { formatText } from "@bk/starlark/format/format.ts";
import {
  type CancellationToken,
  type CodeAction,
  CodeActionKind,
  createConnection,
  LSPErrorCodes,
  Message,
  PortMessageReader,
  PortMessageWriter,
  ResponseError,
  type TextDocumentPositionParams,
  type WorkspaceEdit,
} from "vscode-languageserver/node";
import { EditorCapabilities } from "./capabilities.ts";
import { completeName } from "./complete-names.ts";
import { completeString } from "./complete-strings.ts";
import { definition } from "./definition.ts";
import { findMistakes, fixesOf, toProtocol } from "./diagnostics.ts";
import type { ProjectFile } from "./document.ts";
import { Editor } from "./editor.ts";
import { replacingText } from "./fixes.ts";
import { hover } from "./hover.ts";
import { outline } from "./outline.ts";
import { checkRenamable, renameSymbol } from "./rename-symbol.ts";
import { nameToChange, type ReadWithTexts, renameTarget } from "./rename-target.ts";
import { toWorkspaceEdit } from "./renaming.ts";
import { referencesToSymbol, symbolAt } from "./symbols.ts";
import { referencesToTarget } from "./target-references.ts";
import { Rank, Turns } from "./turns.ts";
import { ignoreFault, unlessFaulty, type View } from "./view.ts";
import { targetAt } from "./written-labels.ts";

type AtCursor<R> = (view: View, file: ProjectFile, offset: number) => Promise<R>;

/** The number of requests and notifications that have been sent to this thread. */
const sent: Int32Array = workerData;
let received = 0;
const port = parentPort as MessagePort;
const connection = createConnection(new PortMessageReader(port), new PortMessageWriter(port), {
  messageStrategy: {
    handleMessage(message, next) {
      if (Message.isRequest(message) || (Message.isNotification(message) && !isCancellation(message))) received++;
      return next(message);
    },
  },
});
const editor = new Editor(connection, new Turns(() => Atomics.load(sent, 0) > received));
let capabilities = new EditorCapabilities();

// The library acts on a cancellation as it arrives, and need not dispatch it.
port.on("message", (message: Message) => isCancellation(message) && received++);
process.on("unhandledRejection", (error) =>
  connection.console.error(`this is a bug in bk: ${error instanceof Error ? error.stack : error}`),
);

function isCancellation(message: Message): boolean {
  return Message.isNotification(message) && message.method === "$/cancelRequest";
}

/** Call it as a request arrives. The result refuses an edit of a file that has changed since, which would damage it. */
function editsFromNow(): (edit: WorkspaceEdit) => WorkspaceEdit {
  const then = editor.buffers.versions;
  return (edit) => {
    const now = editor.buffers.versions;
    if (Object.keys(edit.changes ?? {}).some((uri) => then.get(uri) !== now.get(uri)))
      throw new ResponseError(LSPErrorCodes.ContentModified, "a file has changed meanwhile");
    return capabilities.edit(edit, then);
  };
}

function readAt<R>(
  read: ReadWithTexts,
  path: string,
  { position }: TextDocumentPositionParams,
  work: AtCursor<R>,
): Promise<R | undefined> {
  return read(new Map(), (view) => {
    const file = view.starlarkFileAt(path);
    return file && work(view, file, file.offsetAt(position));
  });
}

function atCursor<R>(
  params: TextDocumentPositionParams,
  token: CancellationToken,
  work: AtCursor<R>,
): Promise<R | undefined> {
  return editor.request(params.textDocument.uri, token, Rank.Request, (read, path) => readAt(read, path, params, work));
}

function explain(error: unknown): never {
  if (!(error instanceof DiagnosticError)) throw error;
  const { message, remedy } = error.diagnostic;
  throw new ResponseError(LSPErrorCodes.RequestFailed, remedy ? `${message}; ${remedy}` : message);
}

connection.onInitialize((params) => {
  capabilities = new EditorCapabilities(params.capabilities);
  return { capabilities: capabilities.offered, serverInfo: { name: "bk" } };
});

connection.onDefinition((params, token) => atCursor(params, token, definition).catch(ignoreFault));

connection.onHover(async (params, token) => {
  const found = await atCursor(params, token, hover).catch(ignoreFault);
  return found && capabilities.hover(found);
});

connection.onCompletion((params, token) =>
  atCursor(params, token, async (view, file, offset) => {
    const inString = await completeString(view, file, offset);
    // Outside a string, `"`, `/` and `:` are no reason to offer names.
    const isUninvited = (params.context?.triggerCharacter ?? ".") !== ".";
    return capabilities.completion(
      inString ?? { isIncomplete: false, items: isUninvited ? [] : await completeName(view, file, offset) },
    );
  }).catch(ignoreFault),
);

connection.onReferences((params, token) =>
  atCursor(params, token, async (view, file, offset) => {
    const includeDeclaration = params.context?.includeDeclaration ?? true;
    const target = await targetAt(view, file, offset);
    const symbol = symbolAt(view, file, offset);
    const spots = target
      ? await referencesToTarget(view, target.label, includeDeclaration)
      : symbol && referencesToSymbol(view, symbol, includeDeclaration);
    return spots?.map((spot) => view.location(spot));
  }).catch(explain),
);

connection.onPrepareRename((params, token) =>
  atCursor(params, token, async (view, file, offset) => {
    const target = await targetAt(view, file, offset);
    if (target) {
      await nameToChange(view, target.label);
      // Editors want a range that holds the cursor.
      return {
        range: file.range(offset < target.name.start || offset > target.name.end ? target : target.name),
        placeholder: target.label.name,
      };
    }
    const symbol = symbolAt(view, file, offset);
    if (symbol) checkRenamable(view, symbol);
    return symbol && { range: file.range(symbol.written), placeholder: symbol.name };
  }).catch(explain),
);

connection.onRenameRequest(async (params, token) => {
  const toEditor = editsFromNow();
  const edit = await editor
    .request(params.textDocument.uri, token, Rank.Request, async (read, path) => {
      const target = await readAt(read, path, params, targetAt);
      if (target) return renameTarget(read, target.label, params.newName);
      return readAt(read, path, params, async (view, file, offset) => {
        const symbol = symbolAt(view, file, offset);
        return symbol && renameSymbol(view, symbol, params.newName);
      });
    })
    .catch(explain);
  return edit && toEditor(edit);
});

connection.onCodeAction(({ textDocument, range, context }, token) => {
  // Editors ask for other kinds on each save.
  if (context?.only?.length && !context.only.some((kind) => kind === "" || kind === CodeActionKind.QuickFix)) return [];
  const toEditor = editsFromNow();
  return atCursor({ textDocument, position: range.start }, token, async (view, file) => {
    const actions: CodeAction[] = [];
    for (const finding of await findMistakes(view, file)) {
      const { start, end } = file.range(finding.span ?? { start: 0, end: 0 });
      if (start.line > range.end.line || end.line < range.start.line) continue;
      for (const { title, file: edited, replacements } of fixesOf(file, finding)) {
        const edit = toWorkspaceEdit(
          view,
          replacements.map(({ start, end, text }) => ({ file: edited, start, end, text })),
        );
        actions.push({
          title,
          kind: CodeActionKind.QuickFix,
          diagnostics: [toProtocol(file, finding, view)],
          edit: toEditor(edit),
        });
      }
    }
    return actions;
  }).catch(ignoreFault);
});

connection.onDocumentSymbol(({ textDocument }) => {
  const file = editor.document(textDocument.uri);
  return file && capabilities.outline(textDocument.uri, outline(file));
});

connection.onDocumentFormatting(({ textDocument }) => {
  const file = editor.document(textDocument.uri);
  const formatted = file && unlessFaulty(() => formatText(file.name, file.text));
  return !file || formatted === undefined || formatted === file.text ? [] : [file.edit(replacingText(file, formatted))];
});

connection.listen();
