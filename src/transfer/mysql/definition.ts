import { type ByteString, UTF8MB4 } from '../../charset/charset.js';
import type { CreateTable } from '../../sql/ast/ddl.js';
import type { TableName as WrittenName } from '../../sql/ast/query.js';
import type { ColumnDefinition, Option, Reference, TableElement } from '../../sql/ast/table-definition.js';
import { type ParsedStatement, type ParseOptions, parseStatement } from '../../sql/parse.js';
import { Cursor } from '../../sql/parser/cursor.js';
import { parseText } from '../../sql/parser/literal.js';
import { parseSqlMode } from '../../sql/sql-mode.js';
import {
  type Column,
  type Encoding,
  type Index,
  type Kind,
  type Parent,
  PRIMARY,
  positionOf,
  type SourceStatement,
  type Table,
  type TableName,
} from '../model/table.js';

/** A parsed statement, with what is needed to read its parts. */
export interface Ddl extends ParsedStatement {
  readonly source: SourceStatement;
  readonly options: ParseOptions;
  /** A CREATE TABLE's own PARTITION BY clause, which the parser does not take. */
  readonly partitioning: ByteString;
}

const TYPES_BY_KIND: Readonly<Record<Kind, string>> = {
  integer: 'tinyint smallint mediumint int bigint',
  decimal: 'decimal',
  float: 'float double',
  bit: 'bit',
  year: 'year',
  date: 'date',
  time: 'time',
  datetime: 'datetime',
  timestamp: 'timestamp',
  text: 'char varchar tinytext text mediumtext longtext',
  enum: 'enum',
  set: 'set',
  json: 'json',
  address: 'uuid inet4 inet6',
  binary: 'binary varbinary tinyblob blob mediumblob longblob vector',
  geometry: 'geometry point linestring polygon multipoint multilinestring multipolygon geometrycollection',
};
const KINDS = new Map(
  Object.entries(TYPES_BY_KIND).flatMap(([kind, types]) => types.split(' ').map((type) => [type, kind as Kind])),
);
const FLOAT_MAX_BITS = 24;
const DECIMAL_DEFAULT_DIGITS = 10;
const PARTITIONING = /(?:\/\*!\d+\s+)?\bPARTITION\s+BY\s/gi;
const PLAIN_STATEMENT = { database: '', sqlMode: '', versionId: 0 };

export function parseDdl(source: SourceStatement): Ddl {
  const { sql } = source;
  const options = { charset: UTF8MB4, mode: parseSqlMode(source.sqlMode), versionId: source.versionId };
  const cuts = /^\s*CREATE\b/i.test(sql) ? Array.from(sql.matchAll(PARTITIONING), ({ index }) => index) : [];
  let refusal: unknown;
  for (const cut of [sql.length, ...cuts]) {
    try {
      return { ...parseStatement(sql.slice(0, cut), options), source, options, partitioning: sql.slice(cut) };
    } catch (error) {
      refusal ??= error;
    }
  }
  throw refusal;
}

/** Parses text from a task file as the given part of a statement. */
export function parseFragment(before: string, text: string, after = ''): Ddl {
  return parseDdl({ ...PLAIN_STATEMENT, sql: UTF8MB4.encode(`${before} ${text}\n${after}`) });
}

export function nameIn({ source }: Ddl, { database, table }: WrittenName): TableName {
  return { database: database?.name ?? source.database, name: table.name };
}

/** What a CHARACTER SET and a COLLATE clause, either of which may be missing, make of an inherited encoding. */
export function encodingOf(inherited: Encoding, charset?: string, collation?: string): Encoding {
  const [named, collated] = [charset, collation].map((name) =>
    name?.toLowerCase() === 'default' ? undefined : name?.toLowerCase().replace(/^utf8(?=_|$)/, 'utf8mb3'),
  );
  if (collated === undefined) return named === undefined ? inherited : { charset: named };
  // MariaDB's newer collations leave the character set out of their short names.
  const implied = collated.startsWith('uca1400') ? inherited.charset : collated.replace(/_.*/, '');
  return { charset: named ?? implied, collation: collated };
}

export function encodingIn(options: readonly Option[], inherited: Encoding): Encoding {
  return encodingOf(inherited, optionValue(options, 'CHARSET'), optionValue(options, 'COLLATE'));
}

export function optionValue(options: readonly Option[], name: string): string | undefined {
  return options.findLast((option) => option.name === name)?.value;
}

export function readColumn(ddl: Ddl, { name, type, attributes }: ColumnDefinition, inherited: Encoding): Column {
  const has = (...kinds: string[]): boolean => attributes.some(({ kind }) => kinds.includes(kind));
  const [first, second] = type.size;
  const isWideFloat = type.name === 'float' && second === undefined && (first ?? 0) > FLOAT_MAX_BITS;
  const typeName = isWideFloat ? 'double' : type.name.replace('serial', 'bigint');
  const column = {
    name: name.name,
    kind: KINDS.get(typeName) ?? 'binary',
    type: typeName,
    size: typeName === 'decimal' ? [first ?? DECIMAL_DEFAULT_DIGITS, second ?? 0] : type.size,
    unsigned: type.unsigned,
    nullable: type.name !== 'serial' && !has('not-null', 'primary-key', 'serial-default'),
    generated: has('generated'),
  };
  if (!['text', 'enum', 'set'].includes(column.kind)) return column;
  const typed = ddl.text.slice(type.start, type.end);
  const collation = attributes.find((attribute) => attribute.kind === 'collate')?.collation.name;
  let encoding = encodingOf(inherited, type.charset?.name, collation);
  if (encoding.charset === 'binary' && column.kind === 'text') return { ...column, kind: 'binary' };
  if (!collation && /\bBINARY\b[^)]*$/i.test(typed)) encoding = { ...encoding, collation: `${encoding.charset}_bin` };
  return { ...column, encoding, members: column.kind === 'text' ? undefined : readMembers(typed, ddl.options) };
}

function readMembers(typeSql: ByteString, options: ParseOptions): string[] {
  const cursor = new Cursor(typeSql, options);
  cursor.take();
  return cursor.parenthesizedList(parseText).map((member) => member.replace(/ +$/, ''));
}

/** The indexes with those that an element declares. One without a name gets the name that a server gives it. */
export function withIndexes(indexes: readonly Index[], element: TableElement): readonly Index[] {
  const added = (type: string, columns: readonly string[], given?: string): readonly Index[] => {
    const stem = type === 'primary' ? PRIMARY : (given ?? columns[0] ?? 'functional_index');
    if ((given || type === 'primary') && positionOf(indexes, stem) >= 0) return indexes;
    let name = stem;
    for (let suffix = 2; positionOf(indexes, name) >= 0; suffix++) name = `${stem}_${suffix}`;
    return [...indexes, { name, unique: type === 'primary' || type === 'unique', columns }];
  };
  if (element.kind === 'index') {
    const columns = element.parts.flatMap(({ column }) => column?.name ?? []);
    const name = (element.name ?? element.constraintName)?.name;
    return added(element.type, columns.length === element.parts.length ? columns : [], name);
  }
  if (element.kind !== 'column') return indexes;
  const kinds = [element.type.name, ...element.attributes.map(({ kind }) => kind)];
  if (kinds.includes('primary-key')) return added('primary', [element.name.name]);
  const isUnique = ['unique', 'serial', 'serial-default'].some((kind) => kinds.includes(kind));
  return isUnique ? added('unique', [element.name.name]) : indexes;
}

export function parentsIn(element: TableElement, database: string): Parent[] {
  const references: readonly Reference[] =
    element.kind === 'foreign-key'
      ? [element.reference]
      : element.kind === 'column'
        ? element.attributes.filter((attribute) => attribute.kind === 'references')
        : [];
  return references.map(({ table, onDelete, onUpdate }) => ({
    database: table.database?.name ?? database,
    name: table.table.name,
    cascades: [onDelete, onUpdate].some((action) => action === 'cascade' || action === 'set null'),
  }));
}

/** A primary key's columns are NOT NULL whatever they declare. */
export function withPrimaryKeyNotNull(columns: readonly Column[], indexes: readonly Index[]): Column[] {
  const key = indexes.find(({ name }) => name === PRIMARY)?.columns.map((name) => positionOf(columns, name)) ?? [];
  return columns.map((column, index) => (key.includes(index) ? { ...column, nullable: false } : column));
}

export function isTransactional(engine: string | undefined): boolean {
  return engine === undefined || /^(innodb|xengine|rocksdb)$/i.test(engine);
}

export function readTable(ddl: Ddl, create: CreateTable, name: TableName, databaseEncoding: Encoding): Table {
  const encoding = encodingIn(create.options, databaseEncoding);
  const indexes = create.elements.reduce(withIndexes, []);
  const columns = create.elements.flatMap((each) => (each.kind === 'column' ? readColumn(ddl, each, encoding) : []));
  return {
    database: name.database,
    name: name.name,
    columns: withPrimaryKeyNotNull(columns, indexes),
    indexes,
    parents: create.elements.flatMap((element) => parentsIn(element, name.database)),
    encoding,
    databaseEncoding,
    transactional: isTransactional(optionValue(create.options, 'ENGINE')),
    definition: ddl.source,
  };
}
