import type { DialectTarget } from './target.js';

/** One of MySQL 8's own collations, and MariaDB's closest match. */
interface Counterpart {
  readonly mysql: string;
  readonly mysqlId: number;
  readonly mariadb: string;
}

/** MySQL's language code, MariaDB's name for the same rules, and the id of MySQL's `ai_ci` collation. */
const LANGUAGES = [
  ['de_pb', 'german2', 256],
  ['is', 'icelandic', 257],
  ['lv', 'latvian', 258],
  ['ro', 'romanian', 259],
  ['sl', 'slovenian', 260],
  ['pl', 'polish', 261],
  ['et', 'estonian', 262],
  ['es', 'spanish', 263],
  ['sv', 'swedish', 264],
  ['tr', 'turkish', 265],
  ['cs', 'czech', 266],
  ['da', 'danish', 267],
  ['lt', 'lithuanian', 268],
  ['sk', 'slovak', 269],
  ['es_trad', 'spanish2', 270],
  ['la', 'roman', 271],
  ['eo', 'esperanto', 273],
  ['hu', 'hungarian', 274],
  ['hr', 'croatian', 275],
  ['vi', 'vietnamese', 277],
] as const;
/** From the id of an `ai_ci` collation to that of its `as_cs` twin. */
const SENSITIVE_ID_OFFSET = 23;
/** MariaDB numbers its UCA 14 and NO PAD collations from here on, beyond the tables in MySQL's drivers. */
const FIRST_MARIADB_ID = 1024;

function counterpart(code: string, language: string, strength: string, mysqlId: number): Counterpart {
  return { mysql: `utf8mb4_${code}0900_${strength}`, mysqlId, mariadb: `utf8mb4_uca1400_${language}nopad_${strength}` };
}

const COUNTERPARTS: readonly Counterpart[] = [
  ...[['', '', 255] as const, ...LANGUAGES].flatMap(([code, language, id]) => [
    counterpart(code && `${code}_`, language && `${language}_`, 'ai_ci', id),
    counterpart(code && `${code}_`, language && `${language}_`, 'as_cs', id + SENSITIVE_ID_OFFSET),
  ]),
  counterpart('', '', 'as_ci', 305),
  { mysql: 'utf8mb4_0900_bin', mysqlId: 309, mariadb: 'utf8mb4_nopad_bin' },
];
const BY_MYSQL_NAME = new Map(COUNTERPARTS.map((each) => [each.mysql, each]));
const BY_MARIADB_NAME = new Map(COUNTERPARTS.map((each) => [each.mariadb, each]));

/** On MariaDB, its closest match for one of MySQL 8's own collations. Any other name comes back as it is. */
export function collationOn(target: DialectTarget, name: string): string {
  const found = BY_MYSQL_NAME.get(name.toLowerCase());
  return !found || hasCollation(target, found.mysql) ? name : found.mariadb;
}

/** The reverse: what clients are told that a node's collation is called. */
export function announcedCollation(target: DialectTarget, name: string): string {
  const found = BY_MARIADB_NAME.get(name);
  return !found || hasCollation(target, found.mysql) ? name : found.mysql;
}

/** An id from which a MySQL driver can tell the character set of a node's collation. */
export function announcedCollationId(target: DialectTarget, id: number): number {
  const { collations } = target;
  const own = id < FIRST_MARIADB_ID ? undefined : collations.find((each) => each.id === id);
  if (!own) return id;
  const standIn = collations.find(({ charset, isDefault }) => isDefault && charset === own.charset);
  return BY_MARIADB_NAME.get(own.name)?.mysqlId ?? standIn?.id ?? id;
}

function hasCollation({ flavor, collations }: DialectTarget, name: string): boolean {
  return flavor === 'mysql' || collations.some((known) => known.name === name);
}
