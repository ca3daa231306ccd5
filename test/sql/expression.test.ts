import { describe, expect, it } from 'vitest';
import { childExpressions } from '../../src/sql/walk.js';
import { cut, errorOf, expressionOf, grouped, selectOf } from './support.js';

describe('precedence', () => {
  it.each([
    ['b = 1 OR c = 2 AND d = 3', '((b = 1) or ((c = 2) and (d = 3)))'],
    ['a OR b XOR c && d || e', '(a or (b xor (c and d)) or e)'],
    ['NOT a = b AND c', '((not (a = b)) and c)'],
    ['!a = b', '((not a) = b)'],
    ['a - b - c', '((a - b) - c)'],
    ['a | b & c << d + e * f ^ -g', '(a | (b & (c << (d + (e * (f ^ (- g)))))))'],
    ['a BETWEEN b AND c AND d', '((a between b and c) and d)'],
    ['a = b NOT BETWEEN c AND d', '(a = (b not between c and d))'],
    ['a = b IN (c) IS NULL', '((a = (b in (c))) is null)'],
    ['a != b MOD c', '(a <> (b % c))'],
    ['BINARY a COLLATE x = b', '((binary (a collate x)) = b)'],
    ['a + INTERVAL 1 DAY - INTERVAL (2) * 3 HOUR', '((a + interval 1 DAY) - interval ((2) * 3) HOUR)'],
    ['a + INTERVAL(1, 2) * 3', '(a + (INTERVAL(1, 2) * 3))'],
    ['@a := b OR c', '(@a := (b or c))'],
    ["a->>'$.x' = 1", "((a ->> '$.x') = 1)"],
    ['1--1', '(1 - (- 1))'],
  ])('%s', (sql, expected) => expect(grouped(sql)).toBe(expected));
});

describe('sql_mode', () => {
  it('ANSI_QUOTES turns a string into a name', () => {
    expect(expressionOf('"a""b"')).toMatchObject({ kind: 'literal', value: 'a"b' });
    expect(expressionOf('"a""b\\"', { mode: 'ANSI_QUOTES' })).toMatchObject({ column: { name: 'a"b\\' } });
  });

  it('NO_BACKSLASH_ESCAPES moves the end of a string', () => {
    const sql = String.raw`SELECT 'a\', b -- '`;
    expect(selectOf(sql).items).toHaveLength(1);
    expect(selectOf(sql, { mode: 'NO_BACKSLASH_ESCAPES' }).items).toHaveLength(2);
  });

  it('PIPES_AS_CONCAT makes || a tight operator', () => {
    expect(grouped('a = b || c ^ d')).toBe('((a = b) or (c ^ d))');
    expect(grouped('a = b || c ^ d', { mode: 'ANSI' })).toBe('(a = ((b || c) ^ d))');
  });

  it('HIGH_NOT_PRECEDENCE makes NOT a tight operator', () => {
    expect(grouped('NOT a BETWEEN 1 AND 2', { mode: 'HIGH_NOT_PRECEDENCE' })).toBe('((not a) between 1 and 2)');
  });

  it('IGNORE_SPACE allows a space after a built-in name', () => {
    expect(errorOf('SELECT SUM (a)')?.code).toBe(1630);
    expect(errorOf('SELECT SUM/**/(a)', { mode: 'IGNORE_SPACE' })?.code).toBe(1630);
    expect(expressionOf('SUM (a)', { mode: 'IGNORE_SPACE' })).toMatchObject({ kind: 'call', name: 'SUM' });
    expect(expressionOf('ABS (a)')).toMatchObject({ kind: 'call', name: 'ABS' });
  });
});

describe('literals', () => {
  it.each([
    ['9223372036854775808', { type: 'integer', value: '9223372036854775808' }],
    ['1.50', { type: 'decimal', value: '1.50' }],
    ['.5e-3', { type: 'float', value: '.5e-3' }],
    [String.raw`'a\n\%\q''' "b"`, { type: 'string', value: "a\n\\%q'b" }],
    ['0xABC', { type: 'hex', value: '\x0a\xbc' }],
    ["b'100000001'", { type: 'bit', value: '\x01\x01' }],
    ["_LATIN1 x'e9'", { type: 'hex', value: '\xe9', charset: 'latin1' }],
    ["n'a'", { type: 'string', value: 'a', charset: 'utf8mb3' }],
    ["{ts '2024-01-31 10:00'}", { type: 'temporal', temporalType: 'timestamp', value: '2024-01-31 10:00' }],
    ['true', { type: 'boolean', value: '1' }],
  ])('%s', (sql, expected) => expect(expressionOf(sql)).toMatchObject({ kind: 'literal', ...expected }));

  it.each(['1a', '0x', '0X1', '0x1g', '1e', '_name'])('%s is a name', (name) => {
    expect(expressionOf(name)).toMatchObject({ kind: 'column', column: { name } });
  });
});

describe('character sets', () => {
  const gbk = { charset: 'gbk' };

  it('does not take a gbk trail byte for a backslash or a backtick', () => {
    expect(expressionOf("'\xbf\x5c'", gbk)).toMatchObject({ value: '\xbf\x5c' });
    expect(expressionOf('`\xb0\x60`', gbk)).toMatchObject({ column: { name: '癭' } });
    expect(selectOf('SELECT \xb0\x60 /*!, b */', gbk).items).toHaveLength(2);
    expect(errorOf("SELECT '\xbf\x5c'", { charset: 'latin1' })?.code).toBe(1064);
  });

  it('decodes names and keeps strings as bytes', () => {
    expect(expressionOf('caf\xc3\xa9')).toMatchObject({ column: { name: 'café' } });
    expect(expressionOf("'\xc3\xa9\xff'")).toMatchObject({ value: '\xc3\xa9\xff' });
  });

  it('refuses names that a server would read otherwise', () => {
    expect(errorOf('SELECT `\xe0`')?.code).toBe(1300);
    expect(errorOf('SELECT a\xa0FROM\xa0t', { charset: 'latin1' })?.code).toBe(1064);
    expect(errorOf('SELECT 1 --\xa0x', { charset: 'latin1' })?.code).toBe(1064);
    expect(errorOf('SELECT @\xb0\x81', gbk)?.code).toBe(1064);
    expect(errorOf('SELECT sl\xc3\xa9ep(1)')?.code).toBe(4998);
    expect(errorOf('SET sql_m\xc3\xb6de = 1')?.code).toBe(1193);
  });
});

describe('operands', () => {
  it.each([
    ['db.t.`a b`', { kind: 'column', database: { name: 'db' }, table: { name: 't' }, column: { name: 'a b' } }],
    ['@`A b`', { kind: 'user-variable', name: 'a b' }],
    ['@@LOCAL.Time_Zone', { kind: 'system-variable', scope: 'session', name: 'time_zone' }],
    ['db.s.nextval', { kind: 'next-value', database: { name: 'db' }, sequence: { name: 's' } }],
    ['`sleep`(1)', { kind: 'call', name: 'SLEEP' }],
    ['db.f(1)', { kind: 'call', name: 'F', database: { name: 'db' } }],
    ['count(*)', { kind: 'call', name: 'COUNT', args: [] }],
    ['CONVERT(a USING gbk)', { kind: 'cast', type: 'CHAR' }],
    ['a IN ((SELECT 1))', { kind: 'in-query' }],
    ['a IN ((SELECT 1), 2)', { kind: 'in-list' }],
    ['((SELECT 1) UNION (SELECT 2))', { kind: 'subquery', query: { body: { kind: 'set-operation' } } }],
    ['(VALUES(a))', { kind: 'call', name: 'VALUES' }],
  ])('%s', (sql, expected) => expect(expressionOf(sql)).toMatchObject(expected));

  it.each([
    ['((a)) + (b * c)', ['((a))', '(b * c)']],
    ["TRIM(LEADING 'x' FROM a)", ["'x'", 'a']],
    ['TIMESTAMPDIFF(DAY, a, b)', ['a', 'b']],
    ["GROUP_CONCAT(a ORDER BY b DESC SEPARATOR ',')", ['a', 'b']],
    ['SUM(a) OVER (PARTITION BY b ORDER BY c ROWS 2 PRECEDING)', ['a', 'b', 'c', '2']],
    ['CASE a WHEN b THEN c ELSE d END', ['a', 'b', 'c', 'd']],
  ])('the parts of %s have exact spans', (sql, parts) => {
    const expression = expressionOf(sql);
    expect(cut(`SELECT ${sql}`, expression)).toBe(sql);
    expect(childExpressions(expression).map((part) => cut(`SELECT ${sql}`, part))).toEqual(parts);
  });
});
