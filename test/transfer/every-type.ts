import type { Connection } from 'mysql2/promise';
import { quoteIdentifier } from '../../src/sql/quote.js';
import type { Random } from '../differential/generator/random.js';
import { rowsOf } from './workspace.js';

const hex = (random: Random, least: number, most: number) =>
  random.times(least, most, () => random.pick(['00', '5c', '27', 'ff', '20', 'c3', '0a', '41'])).join('');
const digits = (random: Random, least: number, most: number) =>
  random.times(least, most, () => random.below(10)).join('');
const TEXTS = ["''", "'a'", "'A'", "'a '", "' it''s \\\\ \"é\" \\n'", "'中文😀'", "'%_'", "'NULL'"];
const any =
  (...values: string[]) =>
  (random: Random) =>
    random.pick(values);
const between = (least: bigint, most: bigint) => (random: Random) =>
  String(random.pick([least, most, 0n, least + (BigInt(digits(random, 1, 20)) % (most - least))]));
const decimal = (whole: number, scale: number) => (random: Random) =>
  `${random.maybe(50, '-')}0${digits(random, 0, whole)}.${digits(random, 0, scale)}0`;
const bytes = (most: number) => (random: Random) => `X'${hex(random, 0, most)}'`;
const fraction = (random: Random, places: number) => (places ? `.${digits(random, places, places)}` : '');
const time = (places: number) => (random: Random) =>
  `'${random.maybe(50, '-')}${random.pick(['00:00:00', '00:00:01', '23:59:59', '838:59:58'])}${fraction(random, places)}'`;
const moment =
  (places: number, ...values: string[]) =>
  (random: Random) =>
    random.chance(10) ? "'0000-00-00 00:00:00'" : `'${random.pick(values)}${fraction(random, places)}'`;
const DATETIMES = ['1000-01-01 00:00:00', '9999-12-31 23:59:59', '2024-02-29 12:34:56'];
const TIMESTAMPS = ['1970-01-02 00:00:01', '2038-01-18 03:14:07', '2024-03-31 02:30:00'];

/** Every column type, with values at its edges. */
const COLUMNS: Record<string, [type: string, value: (random: Random) => string]> = {
  i8: ['TINYINT', between(-128n, 127n)],
  u8: ['TINYINT UNSIGNED', between(0n, 255n)],
  i16: ['SMALLINT', between(-32768n, 32767n)],
  u16: ['SMALLINT UNSIGNED', between(0n, 65535n)],
  i24: ['MEDIUMINT', between(-8388608n, 8388607n)],
  u24: ['MEDIUMINT UNSIGNED', between(0n, 16777215n)],
  i32: ['INT', between(-(2n ** 31n), 2n ** 31n - 1n)],
  u32: ['INT(12) UNSIGNED ZEROFILL', between(0n, 2n ** 32n - 1n)],
  i64: ['BIGINT', between(-(2n ** 63n), 2n ** 63n - 1n)],
  u64: ['BIGINT UNSIGNED', between(0n, 2n ** 64n - 1n)],
  d65: ['DECIMAL(65,30)', decimal(35, 30)],
  d9: ['DECIMAL(18,9)', decimal(9, 9)],
  d0: ['DECIMAL(10,0)', decimal(10, 0)],
  dd: ['DECIMAL(3,3)', decimal(0, 3)],
  dz: ['DECIMAL(6,2) ZEROFILL', any('0', '0.5', '12.25')],
  f: ['FLOAT', any('0', '0.1', '16777217', '3.402823466e38', '-1.17549435e-38', '1.2345678')],
  fs: ['FLOAT(7,2)', any('0', '0.1', '-99999.99', '1.01')],
  d: [
    'DOUBLE',
    any('0', '0.1', '1.7976931348623157e308', '-2.2250738585072014e-308', '1e20', '0.30000000000000004', '1e-7'),
  ],
  b1: ['BIT(1)', any('0', '1')],
  b13: ['BIT(13)', between(0n, 8191n)],
  b64: ['BIT(64)', between(0n, 2n ** 64n - 1n)],
  y: ['YEAR', any('0', '1901', '2155', '2024')],
  dt: ['DATE', any("'0000-00-00'", "'1000-01-01'", "'9999-12-31'", "'2024-02-29'")],
  t0: ['TIME', time(0)],
  t1: ['TIME(1)', time(1)],
  t4: ['TIME(4)', time(4)],
  t6: ['TIME(6)', time(6)],
  m0: ['DATETIME', moment(0, ...DATETIMES)],
  m3: ['DATETIME(3)', moment(3, ...DATETIMES)],
  m6: ['DATETIME(6)', moment(6, ...DATETIMES)],
  s0: ['TIMESTAMP NULL', moment(0, ...TIMESTAMPS)],
  s5: ['TIMESTAMP(5) NULL', moment(5, ...TIMESTAMPS)],
  c: ['CHAR(20)', any(...TEXTS)],
  cw: ['CHAR(200)', any(...TEXTS)],
  v: ['VARCHAR(30)', any(...TEXTS)],
  vw: ['VARCHAR(3000)', any(...TEXTS, "REPEAT('é😀', 200)")],
  l1: ['VARCHAR(20) CHARACTER SET latin1', any("'€é\\\\'", "_latin1 X'818DFF27'", "''")],
  gb: ['VARCHAR(20) CHARACTER SET gbk', any("_gbk X'BF5C'", "'中文'", "'a'")],
  w: ['CHAR(9) CHARACTER SET utf16', any(...TEXTS.slice(0, 4), "'中😀'")],
  tt: ['TINYTEXT', any(...TEXTS)],
  tx: ['TEXT', any(...TEXTS)],
  tm: ['MEDIUMTEXT', any(...TEXTS)],
  tl: ['LONGTEXT', any(...TEXTS)],
  bn: ['BINARY(6)', bytes(6)],
  bv: ['VARBINARY(300)', bytes(30)],
  bt: ['TINYBLOB', bytes(9)],
  bb: ['BLOB', bytes(40)],
  bm: ['MEDIUMBLOB', bytes(9)],
  bl: ['LONGBLOB', bytes(9)],
  e: ["ENUM('a', 'it''s', '2', '1', 'é,\\\\')", any('1', '2', '3', '4', '5')],
  el: ["ENUM('x', 'é') CHARACTER SET latin1", any('1', '2')],
  st: [`SET(${Array.from({ length: 64 }, (_, bit) => `'m${bit}'`)})`, between(0n, 2n ** 64n - 1n)],
  j: ['JSON', any(`'{"a": [1, 2.50, "é"],  "b":null}'`, "'18446744073709551615'", "'[]'")],
  g: ['GEOMETRY', any("ST_GeomFromText('POINT(1.5 -2)')", "ST_GeomFromText('POLYGON((0 0,1 0,1 1,0 0))', 4326)")],
  p: ['POINT', any("ST_GeomFromText('POINT(0 0.1)')")],
  id6: [
    'INET6',
    any("'::'", "'::1'", "'::ffff:1.2.3.4'", "'2001:db8:0:1:2:3:4:5'", "'1:0:0:2:0:0:0:3'", "'fe80::'", "'::1.2.3.4'"),
  ],
  id4: ['INET4', any("'0.0.0.0'", "'10.1.0.0'", "'255.255.255.255'")],
  uu: [
    'UUID',
    any(
      "'123e4567-e89b-12d3-a456-426655440000'",
      "'00000000-0000-0000-0000-000000000000'",
      "'018f3c2a-7b00-7cde-8f01-23456789ab00'",
    ),
  ],
};

const NAMES = Object.keys(COLUMNS);

export const EVERY_COLUMN = NAMES.map((name) => `${name} ${COLUMNS[name][0]}`).join(', ');
export const EVERY_NAME = NAMES.join(', ');

function value(random: Random, name: string): string {
  return random.chance(8) ? 'NULL' : COLUMNS[name][1](random);
}

export function everyValue(random: Random): string {
  return NAMES.map((name) => value(random, name)).join(', ');
}

export function someAssignments(random: Random): string {
  return random
    .some(NAMES, 1, 8)
    .map((name) => `${name} = ${value(random, name)}`)
    .join(', ');
}

/** A table's rows in a form that shares no code with a task's own reading of them. */
export async function contentsOf(connection: Connection, table: string): Promise<string[]> {
  const columns = await rowsOf(connection, `SHOW COLUMNS FROM ${table}`);
  const exact = ([field, type]: unknown[]) => {
    const name = quoteIdentifier(String(field));
    if (/^(float|double)/.test(String(type))) return `CAST(${name} AS DOUBLE)`;
    if (/^timestamp/.test(String(type))) return `CONCAT(UNIX_TIMESTAMP(${name}))`;
    if (/^(enum|set|bit)/.test(String(type))) return `CONCAT(${name} | 0)`;
    return /int|decimal|date|time|year/.test(String(type)) && !/point/.test(String(type))
      ? `CONCAT(${name})`
      : `HEX(${name})`;
  };
  const rows = await rowsOf(connection, `SELECT ${columns.map(exact).join(', ')} FROM ${table}`);
  return rows.map((row) => row.map((cell, index) => `${columns[index][0]}=${cell}`).join(' ')).sort();
}
