export type Kind = 'integer' | 'decimal' | 'float' | 'text' | 'bytes' | 'date' | 'other';

export interface ColumnType {
  readonly sql: string;
  readonly kind: Kind;
  /** Few enough that joins and groups find matches. */
  readonly values: readonly string[];
  /** Other spellings, and values that do not fit. */
  readonly odd: readonly string[];
}

const list = (text: string) => text.split('|');
const SMALL = list('0|1|2|3|4|5|6|7|8|9|12|15|16|33');
const ODD_NUMBERS = list("'3'|'07'|4.0|1e0|' 5'|'6x'|-0|TRUE|1 + 1|0x02");
const WORDS = list(
  "''|'a'|'A'|'a '|'b'|'ab'|'Ab'|'abc'|'é'|'e'|'E'|'zed'|'7'|'07'|'12'|'a\\tb'|'it''s'|'x\\\\y'|'_'|'ü'",
);
const ODD_WORDS = list("7|12|'ABC  '|N'a'|_latin1'b'|CONCAT('a', 'b')|'a' 'b'|X'61'|'much too long for it'");
const DAYS = list(
  "'2023-12-31'|'2024-01-01'|'2024-01-07'|'2024-02-29'|'2024-03-01'|'2024-12-30'|'2025-06-15'|'1999-01-01'",
);
const ODD_DAYS = list(
  "'2024-1-1'|20240229|'20240301'|DATE'2024-01-07'|'2024-02-29 00:00:00'|'24-01-01'|'2024-01-01' + INTERVAL 6 DAY",
);
const MOMENTS = [...DAYS, ...list("'2023-12-31 23:59:59'|'2024-02-29 12:00:00.25'|'2024-01-01 00:00:01'")];

const integer = (sql: string, ...edges: string[]): ColumnType => ({
  sql,
  kind: 'integer',
  values: [...SMALL, ...edges],
  odd: ODD_NUMBERS,
});
const text = (sql: string, ...more: string[]): ColumnType => ({
  sql,
  kind: 'text',
  values: [...WORDS, ...more],
  odd: ODD_WORDS,
});
const other = (sql: string, values: string, odd = values): ColumnType => ({
  sql,
  kind: 'other',
  values: list(values),
  odd: list(odd),
});

/** Only for storing. MariaDB's index lookups round them too, so comparing with them depends on the plan. */
export const FRACTIONS = list('2.5|7.6|-2.5|1.499');

export const INT = integer('INT', '-1', '-15', '2147483647', '-2147483648');

export const TYPES: readonly ColumnType[] = [
  INT,
  INT,
  integer('TINYINT', '-128', '127'),
  integer('SMALLINT UNSIGNED', '65535'),
  integer('INT UNSIGNED', '4294967295'),
  integer('BIGINT', '-3', '9007199254740993', '9007199254740992', '9223372036854775807', '-9223372036854775808'),
  integer('BIGINT UNSIGNED', '9223372036854775808', '18446744073709551615'),
  {
    sql: 'DECIMAL(8,2)',
    kind: 'decimal',
    values: list('0|1|1.5|2|-2.25|3.33|7|999999.99|-0.01'),
    odd: list("'1.5'|2e0"),
  },
  {
    sql: 'DECIMAL(30,10)',
    kind: 'decimal',
    values: list('0|1|0.0000000001|-7.125|12345678901234567890.0123456789'),
    odd: ["'1'"],
  },
  // Sums of these are exact, so the order of adding cannot show.
  { sql: 'DOUBLE', kind: 'float', values: list('0|1|-1.5|0.25|3|1024.125|7'), odd: list("'3'|25e-2") },
  { sql: 'FLOAT', kind: 'float', values: list('0|1|-0.5|2|1234.5625|65536.5'), odd: ["'2'"] },
  text('VARCHAR(12)', "'中文'"),
  text('VARCHAR(12)', "'😀'"),
  text('CHAR(6)'),
  text('VARCHAR(12) COLLATE utf8mb4_bin', "'😀'"),
  text('VARCHAR(12) COLLATE utf8mb4_unicode_ci'),
  text('VARCHAR(12) COLLATE utf8mb4_general_nopad_ci'),
  text('VARCHAR(12) CHARACTER SET latin1 COLLATE latin1_general_ci'),
  text('TEXT'),
  { sql: 'VARBINARY(6)', kind: 'bytes', values: list("''|'a'|'A'|'a '|X'00'|X'00FF27'|X'5C'|X'6100'"), odd: ['0x61'] },
  { sql: 'DATE', kind: 'date', values: DAYS, odd: ODD_DAYS },
  { sql: 'DATETIME', kind: 'date', values: MOMENTS, odd: ODD_DAYS },
  { sql: 'DATETIME(3)', kind: 'date', values: MOMENTS, odd: ODD_DAYS },
  { sql: 'TIMESTAMP(2)', kind: 'date', values: MOMENTS, odd: ODD_DAYS },
  other('TIME(1)', "'00:00:00'|'-100:00:01'|'-00:00:00.5'|'09:30:00'|'838:59:59'"),
  other('YEAR', '1901|1999|2024|2155', "24|'1999'"),
  other("ENUM('small','medium','large')", "'small'|'medium'|'large'", "2|'LARGE'"),
  other("SET('y','x')", "''|'x'|'y'|'y,x'", '1|3'),
  other('BIT(10)', "0|1|b'101'|1023"),
];
