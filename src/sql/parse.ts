import type { ByteString } from '../charset/charset.js';
import { SqlError } from '../errors/sql-error.js';
import type { Statement } from './ast/statement.js';
import type { Hints } from './hints.js';
import { Byte, endOfSpace, isSpace } from './lexer/characters.js';
import { firstStatementText, type StatementText } from './lexer/statement-text.js';
import type { ParseOptions } from './options.js';
import { Cursor } from './parser/cursor.js';
import { parseHints } from './parser/hint.js';
import { parseAnyStatement } from './parser/statement.js';
import { splice } from './splice.js';
import { syntaxError } from './syntax-error.js';

export type { ParseOptions };

export interface ParsedStatement {
  /**
   * The statement with versioned comments resolved, hints taken out and shorthands such as `TABLE t` written out.
   * Spans index this text.
   */
  readonly text: ByteString;
  readonly statement: Statement;
  readonly hints: Hints;
  readonly parameterCount: number;
}

/** Parses exactly one statement, which semicolons and comments may follow. */
export function parseStatement(sql: ByteString, options: ParseOptions): ParsedStatement {
  const { parsed, rest } = parseNext(sql, options);
  if (rest === undefined) return parsed;
  const second = firstStatementText(rest, options);
  if (new Cursor(second.text, options).atEnd() && isBlank(rest, second.end)) return parsed;
  throw syntaxError(sql, endOfSpace(sql, sql.length - rest.length), options.charset);
}

/** Parses the first of several statements. The rest is left unread, since the first may change how it reads. */
export function parseNext(
  sql: ByteString,
  options: ParseOptions,
): { parsed: ParsedStatement; rest: ByteString | undefined } {
  if (isBlank(sql, 0)) throw new SqlError(1065, '42000', 'Query was empty');
  const first = firstStatementText(sql, options);
  if (endOfSpace(sql, 0) === first.end) throw syntaxError(sql, first.end, options.charset);
  return {
    parsed: parseText(first, sql, options),
    rest: isBlank(sql, first.end) ? undefined : sql.slice(first.end + 1),
  };
}

function parseText({ text, hints, end }: StatementText, sql: ByteString, options: ParseOptions): ParsedStatement {
  const cursor = new Cursor(text, options, sql.slice(end));
  const statement = parseAnyStatement(cursor);
  if (!cursor.atEnd()) cursor.fail();
  if (cursor.expansions.length > 0) {
    return parseText(
      { text: splice(text, { start: 0, end: text.length }, cursor.expansions), hints, end },
      sql,
      options,
    );
  }
  return { text, statement, hints: parseHints(hints, options), parameterCount: cursor.parameterCount };
}

/** A server drops the spaces and semicolons at the end of a request. */
function isBlank(sql: ByteString, start: number): boolean {
  for (let position = start; position < sql.length; position++) {
    const code = sql.charCodeAt(position);
    if (code !== Byte.SEMICOLON && !isSpace(code)) return false;
  }
  return true;
}
