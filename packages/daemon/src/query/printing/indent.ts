// Indents printed text.

export function indent(text: string, prefix: string): string {
  return text.replace(/(?<=^|\n)(?=[^\n])/g, prefix);
}
