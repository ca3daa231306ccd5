import type { SqlMode } from './sql-mode.js';

// Both functions take Unicode text. Encode afterwards: in gbk, a character's second byte can be a backslash or a backtick.

export function quoteIdentifier(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** A string literal for a session in `mode`; without one, for a session where backslashes escape. */
export function quoteString(text: string, mode?: SqlMode): string {
  const escaped = mode?.noBackslashEscapes ? text : text.replaceAll('\\', '\\\\').replaceAll('\0', '\\0');
  return `'${escaped.replaceAll("'", "''")}'`;
}
