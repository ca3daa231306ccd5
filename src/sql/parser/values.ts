import type { Expression } from '../ast/expression.js';
import type { Values, ValuesRow } from '../ast/query.js';
import { Cursor } from './cursor.js';
import { parseValue } from './expression.js';

/** Later rows of literals are kept as spans. A tree takes some twenty times the memory of its text. */
const ROWS_KEPT_AS_TREES = 1000;

/** The span starts at the keyword. */
export function parseValues(cursor: Cursor): Values {
  const { start } = cursor.take();
  const rows: ValuesRow[] = [];
  let reader: RowReader | undefined;
  do {
    const tokensBefore = cursor.tokenCount;
    cursor.accept('ROW');
    const rowStart = cursor.start;
    const values = parseRow(cursor);
    if (rows.length < ROWS_KEPT_AS_TREES || !values.every(isLiteralValue)) {
      rows.push({ values, start: rowStart, end: cursor.end });
    } else {
      reader ??= new RowReader(new Cursor(cursor.text, cursor.options));
      rows.push(new LiteralRow(rowStart, cursor.end, reader));
      cursor.tokenCount = tokensBefore;
    }
  } while (cursor.accept(','));
  return { kind: 'values', rows, start, end: cursor.end };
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
