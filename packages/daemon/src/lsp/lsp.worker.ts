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
  PortMessageReader,
  PortMessageWriter,
  ResponseError,
  type ServerCapabilities,
  type TextDocumentPositionParams,
  TextDocumentSyncKind,
} from "vscode-languageserver/node";
import { completeName } from "./complete-names.ts";
import { completeString } from "./complete-strings.ts";
import { definition } from "./definition.ts";
import { findMistakes, fixesOf, toProtocol } from "./diagnostics.ts";
import type { ProjectFile } from "./document.ts";
import { Editor } from "./editor.ts";
import { replacingText } from "./fixes.ts";
import { hover } from "./hover.ts";
import type { NumberedMessage } from "./language-server.lazy.ts";
import { outline } from "./outline.ts";
import { checkRenamable, renameSymbol } from "./rename-symbol.ts";
import { nameToChange, type Reading, renameTarget } from "./rename-target.ts";
import { toWorkspaceEdit } from "./renaming.ts";
import { referencesToSymbol, symbolAt } from "./symbols.ts";
import { referencesToTarget } from "./target-references.ts";
import { Rank, Turns } from "./turns.ts";
import { ignoreFault, unlessFaulty, type View } from "./view.ts";
import { targetAt } from "./written-labels.ts";

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: TextDocumentSyncKind.Incremental,
  completionProvider: { triggerCharacters: [".", '"', "/", ":"] },
  definitionProvider: true,
  hoverProvider: true,
  referencesProvider: true,
  renameProvider: { prepareProvider: true },
  codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix] },
  documentSymbolProvider: true,
  documentFormattingProvider: true,
};

type AtCursor<R> = (view: View, file: ProjectFile, offset: number) => Promise<R>;

const sent: Int32Array = workerData;
let dispatched = 0;
const port = parentPort as MessagePort;
const connection = createConnection(new PortMessageReader(port), new PortMessageWriter(port), {
  messageStrategy: {
    handleMessage(message: NumberedMessage, next) {
      dispatched = Math.max(dispatched, message.number ?? 0);
      return next(message);
    },
  },
});
const editor = new Editor(connection, new Turns(() => Atomics.load(sent, 0) > dispatched));

function readAt<R>(
  read: Reading,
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

connection.onInitialize(() => ({ capabilities: CAPABILITIES, serverInfo: { name: "bk" } }));

connection.onDefinition((params, token) => atCursor(params, token, definition).catch(ignoreFault));

connection.onHover((params, token) => atCursor(params, token, hover).catch(ignoreFault));

connection.onCompletion((params, token) =>
  atCursor(params, token, async (view, file, offset) => {
    const inString = await completeString(view, file, offset);
    // Outside a string, `"`, `/` and `:` are no reason to offer names.
    const isUninvited = (params.context?.triggerCharacter ?? ".") !== ".";
    return inString ?? { isIncomplete: false, items: isUninvited ? [] : await completeName(view, file, offset) };
  }).catch(ignoreFault),
);

connection.onReferences((params, token) =>
  atCursor(params, token, async (view, file, offset) => {
    const { includeDeclaration } = params.context;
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

connection.onRenameRequest((params, token) =>
  editor
    .request(params.textDocument.uri, token, Rank.Request, async (read, path) => {
      const target = await readAt(read, path, params, targetAt);
      if (target) return renameTarget(read, target.label, params.newName);
      return readAt(read, path, params, async (view, file, offset) => {
        const symbol = symbolAt(view, file, offset);
        return symbol && renameSymbol(view, symbol, params.newName);
      });
    })
    .catch(explain),
);

connection.onCodeAction(({ textDocument, range }, token) =>
  atCursor({ textDocument, position: range.start }, token, async (view, file) => {
    const actions: CodeAction[] = [];
    for (const finding of await findMistakes(view, file)) {
      const { start, end } = file.range(finding.span ?? { start: 0, end: 0 });
      if (start.line > range.end.line || end.line < range.start.line) continue;
      for (const { title, file: edited, replacements } of fixesOf(file, finding)) {
        const edit = toWorkspaceEdit(
          view,
          replacements.map(({ start, end, text }) => ({ file: edited, start, end, text })),
        );
        actions.push({ title, kind: CodeActionKind.QuickFix, diagnostics: [toProtocol(file, finding, view)], edit });
      }
    }
    return actions;
  }).catch(ignoreFault),
);

connection.onDocumentSymbol(({ textDocument }) => {
  const file = editor.document(textDocument.uri);
  return file && outline(file);
});

connection.onDocumentFormatting(({ textDocument }) => {
  const file = editor.document(textDocument.uri);
  const formatted = file && unlessFaulty(() => formatText(file.name, file.text));
  return !file || formatted === undefined || formatted === file.text ? [] : [file.edit(replacingText(file, formatted))];
});

connection.listen();
