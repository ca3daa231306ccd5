import { type ByteString, isAscii } from '../../charset/charset.js';
import type { ColumnDefinition } from '../../sql/ast/table-definition.js';
import { quoteIdentifier, quoteString } from '../../sql/quote.js';
import type { Edit } from '../../sql/splice.js';
import type { NodeSession } from '../node-session.js';

const PROBE = '_floe_probe';
const MEMBER = /'(?:[^'\\]|''|\\.)*'/gs;

/**
 * A node prints characters beyond the basic plane as `?`, and a binary default as raw bytes. These edits put the true
 * default and the true members of an ENUM or SET in their place, by storing them in a row and reading them back.
 */
export async function exactTextEdits(
  session: NodeSession,
  tableSql: string,
  text: ByteString,
  { name, type, attributes }: ColumnDefinition,
): Promise<Edit[]> {
  const isBinary = type.name === 'binary' || type.name === 'varbinary';
  const members = type.name === 'enum' || type.name === 'set' ? text.slice(type.start, type.end).matchAll(MEMBER) : [];
  const strings = [
    ...Array.from(members, ({ 0: printed, index }, position) => ({
      start: type.start + index,
      end: type.start + index + printed.length,
      valueSql: String(type.name === 'enum' ? position + 1 : 1n << BigInt(position)),
    })),
    ...attributes.flatMap((each) =>
      each.kind === 'default' && each.value.kind === 'literal' && each.value.type === 'string'
        ? { start: each.value.start, end: each.value.end, valueSql: 'DEFAULT' }
        : [],
    ),
  ];
  const doubtful = strings.filter(({ start, end }) => {
    const printed = text.slice(start, end);
    return printed.includes('?') || (isBinary && !isAscii(printed));
  });
  if (doubtful.length === 0) return [];
  const column = quoteIdentifier(name.name);
  await session.rows(`CREATE TEMPORARY TABLE ${PROBE} ENGINE=InnoDB SELECT ${column} FROM ${tableSql} LIMIT 0`);
  try {
    await session.rows(`INSERT INTO ${PROBE} VALUES ${doubtful.map(({ valueSql }) => `(${valueSql})`).join(', ')}`);
    const rows = await session.bytes(`SELECT ${isBinary ? `HEX(${column})` : column} FROM ${PROBE}`);
    return doubtful.map(({ start, end }, index) => {
      const value = rows[index]?.[0] ?? '';
      return { start, end, text: isBinary ? `X'${value}'` : quoteString(value) };
    });
  } finally {
    await session.cleanUp(`DROP TEMPORARY TABLE ${PROBE}`);
  }
}
