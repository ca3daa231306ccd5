import { type ByteString, UTF8MB4 } from '../../charset/charset.js';
import { quoteIdentifier } from '../../sql/quote.js';
import type { Column, TableName } from '../model/table.js';
import type { Value } from '../model/value.js';

const SPECIAL = /[\\']/;
const EVERY_SPECIAL = /[\\']/g;

export function identifier(name: string): ByteString {
  return UTF8MB4.encode(quoteIdentifier(name));
}

export function tableSql({ database, name }: TableName): ByteString {
  return `${identifier(database)}.${identifier(name)}`;
}

function quoted(bytes: ByteString): ByteString {
  return `'${SPECIAL.test(bytes) ? bytes.replace(EVERY_SPECIAL, '\\$&') : bytes}'`;
}

export function textLiteral(text: string): ByteString {
  return quoted(UTF8MB4.encode(text));
}

/** The character set of a text column that the connection's own would convert. */
function foreignCharset({ kind, encoding }: Column): string | undefined {
  return kind === 'text' && !encoding?.charset.startsWith('utf8') ? encoding?.charset : undefined;
}

/** A literal that a server stores as exactly this value. */
export function literal(column: Column, value: Value): ByteString {
  if (value === null) return 'NULL';
  switch (column.kind) {
    case 'integer':
    case 'decimal':
    case 'bit':
    case 'year':
      return value;
    case 'float':
      return value.includes('e') ? value : `${value}e0`;
    case 'binary':
    case 'geometry':
      return `_binary${quoted(value)}`;
    default: {
      const charset = foreignCharset(column);
      return charset ? `_${charset}${quoted(value)}` : quoted(value);
    }
  }
}

/** Selects a column in the form of `Value`, once `tidyRows` has seen it. */
export function selection(column: Column): ByteString {
  const name = identifier(column.name);
  const charset = foreignCharset(column);
  if (charset) return `CAST(CONVERT(${name} USING ${charset}) AS BINARY)`;
  // As text, a FLOAT would lose digits.
  if (column.kind === 'float') return `${name} + 0e0`;
  return column.kind === 'bit' ? `CAST(${name} AS UNSIGNED)` : name;
}

/** Drops the padding of ZEROFILL, and spells doubles in one way. */
export function tidyRows(columns: readonly Column[], rows: Value[][]): Value[][] {
  columns.forEach(({ kind, unsigned }, index) => {
    if (kind !== 'float' && !(unsigned && (kind === 'integer' || kind === 'decimal'))) return;
    for (const row of rows) {
      const value = row[index];
      if (!value) continue;
      if (kind === 'float') row[index] = String(Number(value));
      else if (value.startsWith('0')) row[index] = value.replace(/^0+(?=\d)/, '');
    }
  });
  return rows;
}
