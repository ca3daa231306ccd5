import type { ColumnShape } from '../../catalog/shape.js';
import { SqlError } from '../../errors/sql-error.js';
import { viewColumns } from '../schema/show-columns.js';
import { namesOf, type SystemRow, systemTable } from './system-table.js';

const INTEGER_DIGITS: Readonly<Record<string, number>> = { tinyint: 3, smallint: 5, mediumint: 7, int: 10, bigint: 19 };
const LONG_BYTES: Readonly<Record<string, number>> = { tiny: 255, '': 65_535, medium: 16_777_215, long: 4_294_967_295 };
const WIDE_CHARSETS = {
  4: /^(utf8mb4|utf16|utf16le|utf32|gb18030)$/,
  3: /^(utf8mb3|ujis|eucjpms)$/,
  2: /^(gbk|gb2312|big5|sjis|cp932|euckr|ucs2)$/,
};

export const COLUMNS = systemTable(
  `TABLE_CATALOG TABLE_SCHEMA TABLE_NAME COLUMN_NAME ORDINAL_POSITION:integer COLUMN_DEFAULT:text IS_NULLABLE DATA_TYPE
  CHARACTER_MAXIMUM_LENGTH:integer CHARACTER_OCTET_LENGTH:integer NUMERIC_PRECISION:integer NUMERIC_SCALE:integer
  DATETIME_PRECISION:integer CHARACTER_SET_NAME COLLATION_NAME COLUMN_TYPE:text COLUMN_KEY EXTRA PRIVILEGES
  COLUMN_COMMENT:text GENERATION_EXPRESSION:text SRS_ID:integer`,
  async ({ databases, tablesOf, viewsOf, context }) => {
    const rows: SystemRow[] = [];
    for (const database of databases) {
      const add = (owner: { readonly name: string }, columns: readonly ColumnShape[]): void => {
        rows.push(
          ...columns.map((column, index) => ({
            ...namesOf(database, owner),
            ...columnRow(column),
            ORDINAL_POSITION: index + 1,
          })),
        );
      };
      for (const table of tablesOf(database)) add(table, table.shape.columns);
      // As on a server, a view whose tables are gone has no columns.
      for (const view of viewsOf(database)) add(view, await viewColumns(context, view).catch(noneIfInvalid));
    }
    return rows;
  },
);

function noneIfInvalid(error: unknown): [] {
  if (error instanceof SqlError && error.sqlState.startsWith('42')) return [];
  throw error;
}

function columnRow(column: ColumnShape): SystemRow {
  const { name, nullable, dataType, family, collation, description } = column;
  const collationName = family === 'json' ? undefined : collation?.name;
  return {
    COLUMN_NAME: name,
    COLUMN_DEFAULT: description.default,
    IS_NULLABLE: nullable ? 'YES' : 'NO',
    DATA_TYPE: family === 'json' ? family : dataType,
    CHARACTER_SET_NAME: collationName?.split('_')[0],
    COLLATION_NAME: collationName,
    COLUMN_TYPE: family === 'json' ? family : description.type,
    COLUMN_KEY: description.key,
    EXTRA: description.extra,
    PRIVILEGES: 'select,insert,update,references',
    COLUMN_COMMENT: description.comment,
    GENERATION_EXPRESSION: /^GENERATED ALWAYS AS \((.*)\) (?:VIRTUAL|STORED)/s.exec(column.attributesSql)?.[1] ?? '',
    ...sizesOf(column),
  };
}

function sizesOf({ family, dataType, unsigned, collation, description: { type } }: ColumnShape): SystemRow {
  const [first, second] =
    /^\w+\((\d+)(?:,(\d+))?\)/
      .exec(type)
      ?.slice(1)
      .map((digits) => (digits === undefined ? undefined : Number(digits))) ?? [];
  const charset = collation?.name.split('_')[0] ?? '';
  const width = Number(Object.entries(WIDE_CHARSETS).find(([, names]) => names.test(charset))?.[0] ?? 1);
  const lengths = (characters: number, bytes = characters * width): SystemRow => ({
    CHARACTER_MAXIMUM_LENGTH: characters,
    CHARACTER_OCTET_LENGTH: bytes,
  });
  switch (family) {
    case 'integer':
      return { NUMERIC_PRECISION: dataType === 'bigint' && unsigned ? 20 : INTEGER_DIGITS[dataType], NUMERIC_SCALE: 0 };
    case 'decimal':
    case 'bit':
    case 'float':
    case 'double':
      return { NUMERIC_PRECISION: first ?? (family === 'float' ? 12 : 22), NUMERIC_SCALE: second };
    case 'datetime':
    case 'timestamp':
    case 'time':
      return { DATETIME_PRECISION: first ?? 0 };
    case 'text':
    case 'binary': {
      const bytes = LONG_BYTES[dataType.replace(/text|blob/, '')];
      return bytes === undefined ? lengths(first ?? 0) : lengths(bytes, bytes);
    }
    case 'enum':
    case 'set': {
      const members = [...type.matchAll(/'((?:[^']|'')*)'/g)].map(
        ([, member = '']) => [...member.replaceAll("''", "'")].length,
      );
      return lengths(
        members.reduce((total, length) => (family === 'enum' ? Math.max(total, length) : total + length + 1), -1),
      );
    }
    default:
      return {};
  }
}
