// What the server offers, and its answers in the forms that the editor has said it understands.

import {
  type ClientCapabilities,
  CodeActionKind,
  CompletionItemKind,
  type CompletionList,
  type DocumentSymbol,
  type Hover,
  MarkupContent,
  MarkupKind,
  type ServerCapabilities,
  type SymbolInformation,
  SymbolKind,
  TextDocumentSyncKind,
  type WorkspaceEdit,
} from "vscode-languageserver";

export class EditorCapabilities {
  constructor(private readonly client: ClientCapabilities = {}) {}

  get offered(): ServerCapabilities {
    const { rename, codeAction } = this.client.textDocument ?? {};
    return {
      textDocumentSync: TextDocumentSyncKind.Incremental,
      completionProvider: { triggerCharacters: [".", '"', "/", ":"] },
      definitionProvider: true,
      hoverProvider: true,
      referencesProvider: true,
      renameProvider: rename?.prepareSupport ? { prepareProvider: true } : true,
      codeActionProvider: codeAction?.codeActionLiteralSupport ? { codeActionKinds: [CodeActionKind.QuickFix] } : true,
      documentSymbolProvider: true,
      documentFormattingProvider: true,
    };
  }

  hover(hover: Hover): Hover {
    return { ...hover, contents: inFormat(hover.contents, this.client.textDocument?.hover?.contentFormat) };
  }

  completion(list: CompletionList): CompletionList {
    const { completionItem, completionItemKind } = this.client.textDocument?.completion ?? {};
    // An editor that lists its kinds also copes with others. The rest know only those of the first protocol.
    const lastKind = completionItemKind?.valueSet ? Infinity : CompletionItemKind.Reference;
    const items = list.items.map((item) => ({
      ...item,
      kind: item.kind && item.kind <= lastKind ? item.kind : undefined,
      documentation: inFormat(item.documentation, completionItem?.documentationFormat),
    }));
    return { ...list, items };
  }

  outline(uri: string, symbols: DocumentSymbol[]): DocumentSymbol[] | SymbolInformation[] {
    const { hierarchicalDocumentSymbolSupport, symbolKind } = this.client.textDocument?.documentSymbol ?? {};
    const known = (kind: SymbolKind): SymbolKind =>
      symbolKind?.valueSet || kind <= SymbolKind.Array ? kind : SymbolKind.Constant;
    const nested = (symbol: DocumentSymbol): DocumentSymbol => ({
      ...symbol,
      kind: known(symbol.kind),
      children: symbol.children?.map(nested),
    });
    const flat = (
      { name, kind, range, children = [] }: DocumentSymbol,
      containerName?: string,
    ): SymbolInformation[] => [
      { name, kind: known(kind), location: { uri, range }, containerName },
      ...children.flatMap((child) => flat(child, name)),
    ];
    return hierarchicalDocumentSymbolSupport ? symbols.map(nested) : symbols.flatMap((symbol) => flat(symbol));
  }

  /** With `versions`, by URI, the editor can refuse an edit that a keystroke has overtaken. */
  edit(edit: WorkspaceEdit, versions: ReadonlyMap<string, number>): WorkspaceEdit {
    if (!this.client.workspace?.workspaceEdit?.documentChanges) return edit;
    return {
      documentChanges: Object.entries(edit.changes ?? {}).map(([uri, edits]) => ({
        textDocument: { uri, version: versions.get(uri) ?? null },
        edits,
      })),
    };
  }
}

/** bk's Markdown also reads well as it is. */
function inFormat<Content>(content: Content, formats: readonly MarkupKind[] = []): Content | MarkupContent {
  return MarkupContent.is(content) && !formats.includes(content.kind)
    ? { kind: MarkupKind.PlainText, value: content.value }
    : content;
}
