/** Column definitions, each with values that reach the corners of its encoding. */
const COLUMNS: readonly (readonly string[])[] = [
  ['TINYINT', '-128', '127'],
  ['SMALLINT UNSIGNED', '65535', '0'],
  ['YEAR', '2155', '1901'],
  ['MEDIUMINT', '-8388608', '1'],
  ['INT UNSIGNED', '4294967295', '1'],
  ['BIGINT', '-9223372036854775808', '9223372036854775807'],
  ['BIGINT UNSIGNED', '18446744073709551615', '0'],
  ['FLOAT', '1.17549e-38', '-3.4e38'],
  ['DOUBLE', '2.2250738585072014e-308', '0.1e0'],
  ['DECIMAL(65,30)', `-${'9'.repeat(35)}.${'9'.repeat(30)}`, '0.1'],
  ['DECIMAL(10,0)', '9999999999', '-1'],
  ['DECIMAL(7,7)', '0.1234567', '0'],
  ['BIT(1)', '1', '0'],
  ['BIT(13)', '8191', '2'],
  ['BIT(64)', '18446744073709551615', '1'],
  ['DATE', "'9999-12-31'", "'1000-01-01'"],
  ['TIME', "'-838:59:59'", "'00:00:01'"],
  ['TIME(3)', "'-00:00:00.001'", "'838:59:58.999'"],
  ['DATETIME', "'9999-12-31 23:59:59'", "'1000-01-01'"],
  ['DATETIME(6)', "'2024-02-29 12:34:56.000001'", "'1000-01-01'"],
  ['TIMESTAMP(1) NULL', "'2037-01-01 00:00:00.9'", "'1971-01-01'"],
  ['POINT', "ST_GeomFromText('POINT(1 2)')", "ST_GeomFromText('POINT(0 -1)')"],
  ['CHAR(3) CHARACTER SET latin1', "'é'", "''"],
  ['CHAR(255)', "REPEAT('😀', 255)", "'a'"],
  ['BINARY(4)', "X'00FF0000'", "X'01'"],
  ['VARCHAR(63)', "'héllo '", "''"],
  ['VARCHAR(64) CHARACTER SET gbk', "'汉字'", "'\\\\'"],
  ['VARBINARY(300)', "REPEAT(X'FE', 300)", "X''"],
  ['TINYBLOB', "REPEAT(X'00', 255)", "X''"],
  ['TEXT', "REPEAT('x', 65535)", "'y'"],
  ['MEDIUMBLOB', "REPEAT('z', 70000)", "X'FF'"],
  ['LONGTEXT', "'long'", "''"],
  ['JSON', `'{"a": [1, 2.50]}'`, "'null'"],
  ["ENUM('a','é') CHARACTER SET latin1", "'é'", "'a'"],
  [`ENUM(${Array.from({ length: 300 }, (_, index) => `'e${index}'`)})`, "'e299'", "'e0'"],
  [`SET(${Array.from({ length: 40 }, (_, index) => `'s${index}'`)})`, "'s0,s39'", "''"],
  ['GEOMETRY', "ST_GeomFromText('LINESTRING(0 0,1 1)')", "ST_GeomFromText('POINT(3 3)')"],
];

export const EVERY_TYPE_NAMES = COLUMNS.map((_, index) => `c${index}`);
export const EVERY_TYPE_COLUMNS = COLUMNS.map(([type], index) => `c${index} ${type}`).join(', ');

/** Three rows with ids from `firstId`: two of values, and one of NULLs. */
export function everyTypeRows(firstId: number): string {
  const row = (index: number) => `(${firstId + index}, ${COLUMNS.map((column) => column[index + 1] ?? 'NULL')})`;
  return `(id, ${EVERY_TYPE_NAMES}) VALUES ${[0, 1, 2].map(row)}`;
}
