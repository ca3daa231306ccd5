import type { Case } from './answer.js';

export interface FileCase extends Case {
  /** Floe must refuse it with a message that holds this text. It is not sent to the plain server. */
  readonly refused?: string;
  /** The statement is there for its error. Any other must succeed, so that a typo cannot pass as agreement. */
  readonly fails?: boolean;
}

function hasOuterOrder(sql: string) {
  let outer = sql;
  while (/\([^()]*\)/.test(outer)) outer = outer.replace(/\([^()]*\)/g, ' ');
  return /\bORDER\s+BY\b/i.test(outer);
}

/** A statement ends with `;` at the end of a line, or before a comment that holds more fields of its case as JSON. */
export function readCases(text: string): FileCase[] {
  const statements = text.replace(/^--.*\n/gm, '').matchAll(/([\s\S]*?);(?: -- (.*))?\n/g);
  return [...statements].map(([, sql, fields = '{}']) => ({
    sql: sql.trim(),
    ordered: hasOuterOrder(sql),
    ...(fields === 'fails' ? { fails: true } : JSON.parse(fields)),
  }));
}
