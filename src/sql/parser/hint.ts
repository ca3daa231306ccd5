import type { ByteString } from '../../charset/charset.js';
import { SqlError, unsupported, VendorError } from '../../errors/sql-error.js';
import { type Hints, NO_HINTS, type NodeSelector, type ScanHint } from '../hints.js';
import { MAX_HINT_BYTES } from '../limits.js';
import type { ParseOptions } from '../options.js';
import { Cursor } from './cursor.js';
import { Level, parseExpression } from './expression.js';
import { parseInteger } from './literal.js';
import { isKeyword, isNameOrString, lowerCase, parseName, parseNameOrString, takeName } from './name.js';

type Draft<Value> = { -readonly [Key in keyof Value]: Value[Key] };
type HintsDraft = Draft<Hints> & { parameters: Map<string, string> };

/** Reads what follows `TDDL:` in each of a statement's hints, in the spellings of PolarDB-X 5.2 and of 5.3. */
export function parseHints(texts: readonly ByteString[], options: ParseOptions): Hints {
  if (texts.length === 0) return NO_HINTS;
  if (texts.reduce((bytes, text) => bytes + text.length, 0) > MAX_HINT_BYTES) {
    throw hintError(`the hints are longer than ${MAX_HINT_BYTES} bytes`);
  }
  const hints: HintsDraft = { parameters: new Map() };
  // A hint means the same under every sql_mode.
  const mode = { ...options.mode, ansiQuotes: false, noBackslashEscapes: false };
  for (const text of texts) {
    const cursor = new Cursor(text, { ...options, mode, allowParameters: false });
    try {
      while (!cursor.atEnd()) {
        parseCommand(cursor, hints);
        cursor.acceptOneOf('AND', ',');
      }
    } catch (error) {
      if (!(error instanceof SqlError) || error.code !== 1064) throw error;
      throw hintError(`cannot read '${options.charset.decode(text.trim())}'`);
    }
  }
  return hints;
}

export function hintError(cause: string): VendorError {
  return new VendorError(4509, 'ERR_OPTIMIZER_ERROR_HINT', `Hint Syntax Error: ${cause}.`);
}

function setOnce<Key extends keyof Hints>(hints: HintsDraft, key: Key, command: string, value: HintsDraft[Key]): void {
  if (hints[key] !== undefined) throw hintError(`${command.toLowerCase()} is given twice`);
  hints[key] = value;
}

function parseCommand(cursor: Cursor, hints: HintsDraft): void {
  const { key } = cursor.token;
  if (cursor.peek().key === '.') {
    hints.scan = withCondition(cursor, hints.scan);
  } else if (cursor.accept('NODE')) {
    cursor.accept('IN');
    setOnce(hints, 'nodes', key, parseArguments(cursor, parseNodes).flat());
  } else if (cursor.accept('SCAN')) {
    setOnce(hints, 'scan', key, parseScan(cursor));
  } else if (cursor.atOneOf('MASTER', 'SLAVE')) {
    setOnce(hints, 'replica', key, lowerCase(cursor.expectOneOf('MASTER', 'SLAVE')));
    cursor.acceptAll('(', ')');
  } else if (cursor.accept('SOCKET_TIMEOUT')) {
    setOnce(
      hints,
      'socketTimeoutMs',
      key,
      cursor.accept('=') ? parseInteger(cursor) : cursor.parenthesized(parseInteger),
    );
  } else if (cursor.accept('CMD_EXTRA')) {
    if (!cursor.acceptAll('(', ')')) cursor.parenthesizedList(() => parseParameter(cursor, hints));
  } else if (cursor.at('INDEX')) {
    throw unsupported('global secondary indexes');
  } else if (cursor.peek().key === '(') {
    throw hintError(`unknown command ${parseName(cursor).name}`);
  } else {
    parseParameter(cursor, hints);
  }
}

/** `= a`, `= (a, b)` or `(a, b)`. */
function parseArguments<Item>(cursor: Cursor, item: (cursor: Cursor) => Item): Item[] {
  return cursor.accept('=') && !cursor.at('(') ? [item(cursor)] : cursor.parenthesizedList(item);
}

/** One string may list several names. */
function parseNames(cursor: Cursor): string[] {
  return parseNameOrString(cursor)
    .name.split(',')
    .map((name) => name.trim());
}

function parseNodes(cursor: Cursor): NodeSelector[] {
  if (cursor.token.type === 'integer') return [parseInteger(cursor)];
  return parseNames(cursor).map((name) => (/^\d+$/.test(name) ? Number(name) : name));
}

function parseScan(cursor: Cursor): ScanHint {
  if (cursor.accept('=')) return { tables: parseNames(cursor) };
  const scan: Draft<ScanHint> = { tables: [] };
  if (!cursor.at('(') || cursor.acceptAll('(', ')')) return scan;
  scan.tables = cursor
    .parenthesizedList(() => {
      if (cursor.accept('NODE')) scan.nodes = parseArguments(cursor, parseNodes).flat();
      else if (cursor.accept('REAL_TABLE')) scan.realTables = parseArguments(cursor, parseNames).flat();
      else if (cursor.acceptAll('CONDITION', '=')) scan.condition = parseNameOrString(cursor).name;
      else return parseNames(cursor);
      return [];
    })
    .flat();
  return scan;
}

/** 5.2 writes `scan('t', condition='t.id = 2')` as `t.id = 2`. */
function withCondition(cursor: Cursor, scan: ScanHint = { tables: [] }): ScanHint {
  const table = cursor.options.charset.decode(cursor.textOf(cursor.token)).replaceAll('`', '');
  const condition = cursor.options.charset.decode(cursor.textOf(parseExpression(cursor, Level.NOT)));
  return {
    ...scan,
    tables: scan.tables.includes(table) ? scan.tables : [...scan.tables, table],
    condition: scan.condition ? `${scan.condition} AND ${condition}` : condition,
  };
}

function parseParameter(cursor: Cursor, hints: HintsDraft): void {
  const name = parseNameOrString(cursor).name.toUpperCase();
  cursor.expect('=');
  const sign = cursor.accept('-') ? '-' : '';
  const { token } = cursor;
  if (!isNameOrString(token) && !isKeyword(token) && token.type !== 'integer' && token.type !== 'decimal')
    cursor.fail();
  hints.parameters.set(name, sign + takeName(cursor).name);
}
