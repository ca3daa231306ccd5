import type { Identifier } from '../ast/expression.js';
import type { DataType } from '../ast/table-definition.js';
import { wordSet } from '../lexer/keywords.js';
import type { Cursor } from './cursor.js';
import { parseInteger, parseStringLiteral } from './literal.js';
import { acceptCharsetKeyword, parseCharsetName } from './name.js';

const NUMBER_TYPES = wordSet('TINYINT SMALLINT MEDIUMINT INT BIGINT DECIMAL FLOAT DOUBLE YEAR');
const TEXT_TYPES = wordSet('CHAR VARCHAR TINYTEXT TEXT MEDIUMTEXT LONGTEXT ENUM SET JSON');
const OTHER_TYPES = wordSet(`
  BIT SERIAL DATE TIME DATETIME TIMESTAMP BINARY VARBINARY TINYBLOB BLOB MEDIUMBLOB LONGBLOB GEOMETRY POINT LINESTRING
  POLYGON MULTIPOINT MULTILINESTRING MULTIPOLYGON GEOMETRYCOLLECTION UUID INET4 INET6 VECTOR`);

/** Longer spellings come before the ones that they start with. */
const SYNONYMS: readonly (readonly [words: readonly string[], name: string])[] = Object.entries({
  TINYINT: 'BOOL, BOOLEAN, INT1',
  SMALLINT: 'INT2',
  MEDIUMINT: 'INT3, MIDDLEINT',
  INT: 'INTEGER, INT4',
  BIGINT: 'INT8',
  DECIMAL: 'DEC, NUMERIC, FIXED',
  FLOAT: 'FLOAT4',
  DOUBLE: 'DOUBLE PRECISION, REAL, FLOAT8',
  YEAR: 'SQL_TSI_YEAR',
  VARCHAR: `CHAR VARYING, CHARACTER VARYING, VARCHARACTER, NVARCHAR, NCHAR VARCHAR, NCHAR VARYING, NATIONAL VARCHAR,
    NATIONAL CHAR VARYING, NATIONAL CHARACTER VARYING`,
  CHAR: 'CHARACTER, NCHAR, NATIONAL CHAR, NATIONAL CHARACTER',
  MEDIUMBLOB: 'LONG VARBINARY',
  MEDIUMTEXT: 'LONG VARCHAR, LONG CHAR VARYING, LONG CHARACTER VARYING, LONG',
  GEOMETRYCOLLECTION: 'GEOMCOLLECTION',
}).flatMap(([name, spellings]) => spellings.split(/,\s+/).map((spelling) => [spelling.split(' '), name] as const));

const CHARSET_SHORTHANDS: ReadonlyMap<string, string> = new Map([
  ['ASCII', 'latin1'],
  ['UNICODE', 'ucs2'],
  ['BYTE', 'binary'],
]);

export function parseDataType(cursor: Cursor): DataType {
  const { key, start } = cursor.token;
  const name = parseTypeName(cursor);
  const national = /^N(CHAR|VARCHAR|ATIONAL)$/.test(key) ? { name: 'utf8mb3', start, end: cursor.end } : undefined;
  let size: number[] = key.startsWith('BOOL') ? [1] : [];
  if (name === 'ENUM' || name === 'SET') cursor.parenthesizedList(parseStringLiteral);
  else if (cursor.at('(') || name === 'VARCHAR' || name === 'VARBINARY') size = cursor.parenthesizedList(parseInteger);
  const unsigned = name === 'SERIAL' || (NUMBER_TYPES.has(name) && parseSign(cursor));
  const charset = TEXT_TYPES.has(name) ? (parseCharset(cursor) ?? national) : undefined;
  return { name: name.toLowerCase(), size, unsigned, charset, start, end: cursor.end };
}

function parseTypeName(cursor: Cursor): string {
  const { key } = cursor.token;
  const synonym = SYNONYMS.find(([words]) => words[0] === key && cursor.acceptAll(...words));
  if (synonym) return synonym[1];
  return NUMBER_TYPES.has(key) || TEXT_TYPES.has(key) || OTHER_TYPES.has(key) ? cursor.take().key : cursor.fail();
}

function parseSign(cursor: Cursor): boolean {
  let unsigned = false;
  while (cursor.atOneOf('SIGNED', 'UNSIGNED', 'ZEROFILL')) unsigned = cursor.take().key !== 'SIGNED' || unsigned;
  return unsigned;
}

function parseCharset(cursor: Cursor): Identifier | undefined {
  if (['BINARY', 'CHARACTER', 'CHARSET'].includes(cursor.peek().key)) cursor.accept('COMPRESSED');
  cursor.accept('BINARY');
  const shorthand = CHARSET_SHORTHANDS.get(cursor.token.key);
  let charset: Identifier | undefined;
  if (shorthand) charset = { name: shorthand, start: cursor.take().start, end: cursor.end };
  else if (acceptCharsetKeyword(cursor)) charset = parseCharsetName(cursor);
  cursor.accept('BINARY');
  return charset;
}

/** Gives the type's first word. Which types a value can be cast to is for the node to say. */
export function parseCastType(cursor: Cursor): string {
  const { key } = cursor.token;
  if (cursor.acceptOneOf('SIGNED', 'UNSIGNED')) {
    cursor.acceptOneOf('INT', 'INTEGER', 'INT4');
  } else if (cursor.accept('INTERVAL')) {
    cursor.expect('DAY_SECOND');
    cursor.parenthesized(parseInteger);
  } else {
    parseDataType(cursor);
    if (cursor.accept('COLLATE') && !cursor.accept('DEFAULT')) parseCharsetName(cursor);
  }
  return key;
}
