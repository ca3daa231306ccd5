import type { Expression } from '../ast/expression.js';
import type { Values, ValuesRow } from '../ast/query.js';
import { endOfPlainRow } from '../lexer/plain-row.js';
import { MAX_TOKENS } from '../limits.js';
import type { Cursor } from './cursor.js';
import { parseValue } from './expression.js';

/** Later rows of literals are kept as spans. A tree takes some twenty times the memory of its text. */
const ROWS_KEPT_AS_TREES = 1000;

/** The span starts at the keyword. */
export function parseValues(cursor: Cursor): Values {
  const { start } = cursor.take();
  const rows: ValuesRow[] = [];
  let reader: RowReader | undefined;
  do {
    if (rows.length === ROWS_KEPT_AS_TREES) reader = new RowReader(cursor.fork());
    cursor.accept('ROW');
    rows.push(
      reader ? parseLaterRow(cursor, reader) : { start: cursor.start, values: parseRow(cursor), end: cursor.end },
    );
  } while (cursor.accept(','));
  return { kind: 'values', rows, start, end: cursor.end };
}

function parseLaterRow(cursor: Cursor, reader: RowReader): ValuesRow {
  const { start, tokenCount } = cursor;
  const plainEnd = endOfPlainRow(cursor.text, start, cursor.options);
  // The bound on its bytes keeps a row that is read later within the limit on tokens.
  if (plainEnd !== undefined && plainEnd - start <= MAX_TOKENS) {
    cursor.skipTo(plainEnd);
  } else {
    const values = parseRow(cursor);
    if (!values.every(isLiteralValue)) return { start, values, end: cursor.end };
    cursor.tokenCount = tokenCount;
  }
  return new LiteralRow(start, cursor.end, reader);
}

function parseRow(cursor: Cursor): Expression[] {
  cursor.expect('(');
  const values = cursor.at(')') ? [] : cursor.list(parseValue);
  cursor.expect(')');
  return values;
}

function isLiteralValue(value: Expression): boolean {
  const { kind } = value.kind === 'unary' ? value.operand : value;
  return kind === 'literal' || kind === 'default';
}

/** Parses its text again whenever its values are asked for. */
class LiteralRow implements ValuesRow {
  readonly #reader: RowReader;

  constructor(
    readonly start: number,
    readonly end: number,
    reader: RowReader,
  ) {
    this.#reader = reader;
  }

  get literalsOnly(): true {
    return true;
  }

  get values(): readonly Expression[] {
    return this.#reader.valuesAt(this.start);
  }
}

class RowReader {
  #lastStart = -1;
  #lastValues: readonly Expression[] = [];

  constructor(private readonly cursor: Cursor) {}

  valuesAt(start: number): readonly Expression[] {
    if (start !== this.#lastStart) {
      this.cursor.tokenCount = 0;
      this.cursor.skipTo(start);
      this.#lastValues = parseRow(this.cursor);
      this.#lastStart = start;
    }
    return this.#lastValues;
  }
}
