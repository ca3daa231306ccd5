import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UTF8MB4 } from '../../src/charset/charset.js';
import { Exact } from '../../src/transfer/expression/exact.js';
import { ExpressionError, parseExpression } from '../../src/transfer/expression/syntax.js';
import { TimeZone } from '../../src/transfer/expression/time-zone.js';
import { tableFrom } from '../../src/transfer/mysql/catalog.js';
import { planComputation } from '../../src/transfer/transform/computation.js';

const TABLE = tableFrom(
  'CREATE TABLE t (id INT PRIMARY KEY, price DECIMAL(30,2), name VARCHAR(20), nothing TEXT, datetime_col DATETIME(6), l CHAR(3) CHARSET latin1)',
  { database: 'shop', name: 'user_7' },
  80_032,
  { charset: 'utf8mb4' },
);
const ROW = ['1001', '12345678901234567890.25', 'x\x0f\x0f', null, '2021-07-21 00:00:00.000001', '\x80\x0f'];
const COMMIT = { position: 'binlog.000001:4', id: '1.4', time: 1_609_495_801, size: () => 1 };

function run(added: { value: string; type: string }[], scripts: string[], zone = 'UTC') {
  const { actions } = planComputation(
    TABLE,
    added.map((column) => ({ ...column, name: 'result' })),
    scripts,
    new TimeZone(zone),
  );
  const scope = { row: [...ROW], operation: 'update' as const, commit: COMMIT };
  return actions.every((action) => action(scope)) ? scope.row : undefined;
}

function evaluate(value: string, type = 'text', zone?: string): string | null {
  const result = run([{ value, type }], [], zone)?.at(-1) ?? null;
  return result && UTF8MB4.decode(result);
}

/** Each line is `expression => result`. */
function cases(text: string): [string, string][] {
  return text
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/ =>(?: |$)/) as [string, string]);
}

test.each(
  cases(String.raw`
    123 => 123
    123.4 => 123.4
    "hello1_world" => hello1_world
    true => true
    false => false
    DATETIME('2021-01-01 10:10:01') => 2021-01-01 10:10:01
    __TB__ => user_7
    __DB__ => shop
    __OPERATION__ => __OP_UPDATE__
    __COMMIT_TIMESTAMP__ => 2021-01-01 10:10:01
    __SCN__ => 1.4
    id>1000 => true
    (id>1000? 1 : 0) => 1
    op_sum(1,1.0) => 2.0
    op_sub(3,1) => 2
    op_mul(2,1.5) => 3.0
    op_div_true(15,2.0) => 7.5
    op_mod(23,10) => 3
    op_eq(23,23) => true
    op_gt(2,1.5) => true
    op_lt("a","b") => true
    op_ge(1,2) => false
    op_le(2,2.0) => true
    op_or(true,false) => true
    op_and(true,false) => false
    op_in("1",json_array('["0","1"]')) => true
    op_is_null("a") => false
    op_is_not_null("a") => true
    op_add("x",'hangzhou','dts') => xhangzhoudts
    str_format("part1: {}, part2: {}","ab","12") => part1: ab, part2: 12
    str_replace("aba","a",'b',1) => bba
    str_replace("aba","a",'b',-1) => bbb
    str_strip("axbzb",'ab') => xbz
    str_upper("aB") => AB
    str_lower("aB") => ab
    cast_string_to_long("12") + 1 => 13
    cast_long_to_string(12) + 1 => 121
    str_count("zabcyabcz",'abc') => 2
    str_find("xabcy",'abc') => 1
    str_find("xy",'abc') => -1
    str_isalpha("ab") => true
    str_isdigit("1a") => false
    regex_match(__TB__,'user_\\d+') => true
    str_mask("13812345678",7,10,'#') => 1381234####
    substring_after("xabcy",'abc') => y
    substring_before("xabcy",'abc') => x
    substring_between("abc12efg",'abc','efg') => 12
    is_string_value("a") => true
    dt_fromtimestamp(1626837629,'GMT+08') => 2021-07-21 11:20:29
    dt_fromtimestamp_millis(1626837629123,'GMT+08') => 2021-07-21 11:20:29.123
    dt_parsetimestamp(DATETIME('2021-07-21 11:20:29'),'GMT+08') => 1626837629
    dt_parsetimestamp_millis(DATETIME('2021-07-21 11:20:29'),'GMT+08') => 1626837629000
    dt_str(dt_fromtimestamp(1626837629),'yyyy-MM-dd HH:mm:ss') => 2021-07-21 03:20:29
    dt_strptime('2021-07-21 03:20:29','yyyy-MM-dd hh:mm:ss') => 2021-07-21 03:20:29
    dt_add(DATETIME('2021-07-21'),years=1,months=1) => 2022-08-21 00:00:00
    dt_add(datetime_col,years=1,months=1) => 2022-08-21 00:00:00.000001`),
)("the vendor's example %s", (expression, result) => {
  expect(evaluate(expression)).toBe(result);
});

test.each(
  cases(String.raw`
    1 + 2 * 3 - -4 => 11
    -7 / 2 => -3
    1 / 3.0 => 0.33333333333333333
    1 / 0 => null
    price * 2 => 24691357802469135780.50
    id + 1 => 1002
    'n' + id + 1 => n10011
    id > price => false
    op_in(id, json_array('["x", 1001.0]')) => true
    op_in(9007199254740992, json_array('[9007199254740993]')) => false
    name + nothing => null
    op_or(nothing == 'a', true) => true
    nothing == 'a' ? 'yes' : 'no' => no
    id < 0 ? 0 : id => 1001
    op_and(op_is_not_null(nothing), cast_string_to_long(name) > 1) => false
    str_strip(l, '\u000f') => €
    str_strip('aa', 'a') =>
    str_find('😀😀x', 'x') => 2
    str_mask('12', 1, 5, '*') => 1*
    str_replace('a', 'a', '$&$&', -1) => $&$&
    regex_match('user_7x', 'user_\d+|x') => false
    substring_after('a', '-') =>
    substring_before('a', '-') => a
    substring_between('a(b', '(', ')') => null
    dt_add(DATETIME('2024-03-31'), months=-1, seconds=61) => 2024-02-29 00:01:01
    dt_parsetimestamp('2024-10-27 02:30:00', 'Europe/Berlin') => 1729989000
    dt_str(datetime_col, "yy/M/d'T'SSSSSS") => 21/7/21T000001
    datetime_col > DATETIME('2021-07-21') => true`),
)('where the vendor is silent, %s', (expression, result) => {
  expect(String(evaluate(expression))).toBe(result);
});

test.each(
  cases(`
    nope(1) => there is no function nope
    constructor(1) => there is no function constructor
    typo => there is no column typo (at character 1)
    str_upper(name, 1) => takes 1 argument, not 2
    (id > 1 ? 1 : 'a') => must have one type
    id + price => ambiguous
    id * 'two' => "two" is not a number (at character 6)
    op_and(1, true) => expected a boolean but found a number
    regex_match(name, '(') => Invalid regular expression
    dt_fromtimestamp(id, 'Mars/Base') => Mars/Base is not a time zone
    dt_str(datetime_col, 'EEE') => EEE is not supported
    dt_add(datetime_col, weeks=1) => has no argument weeks
    DATETIME('2021-02-30') => there is no such time
    'open => a quote is not closed
    1 + => expected a value but found the end
    __ROW_ID__ => no __ROW_ID__
    bson_value("person","name") => MongoDB`),
)('%s fails before any row is read', (value, message) => {
  expect(() => planComputation(TABLE, [{ name: 'r', type: 'text', value }], [], new TimeZone('UTC'))).toThrow(message);
});

test("the clock functions give the present in the task's zone", () => {
  for (const call of ['dt_now()', 'dts_now()', 'dt_now_millis()']) {
    const [before, now] = [Date.now(), Date.parse(`${evaluate(call, 'text', 'GMT+08')}+08:00`)];
    expect(now).toBeGreaterThan(before - 1000);
    expect(now).toBeLessThanOrEqual(Date.now());
  }
  expect(evaluate('dt_now_millis()')).toMatch(/:\d\d\.\d{3}$/);
});

test("a value takes its column's type", () => {
  expect(evaluate('2.345', 'decimal(5,2)')).toBe('2.35');
  expect(evaluate('id > 1', 'tinyint')).toBe('1');
  expect(evaluate('datetime_col', 'date')).toBe('2021-07-21');
  expect(() => evaluate("'a'", 'int')).toThrow('is not a number');
  expect(() => evaluate('1', 'int, x int')).toThrow('just a MySQL type');
});

describe('a script', () => {
  test('replaces the tails of all text columns', () => {
    expect(run([], [String.raw`tail_replace_string_field('\u000f','',true)`])).toEqual(
      ROW.with(2, 'x').with(5, '\x80'),
    );
    expect(run([], [String.raw`tail_replace_string_field('\u000f',' ',false)`])?.[2]).toBe('x\x0f ');
  });

  test('assigns, branches and drops', () => {
    const script =
      'e_if_else(id > 5, e_compose(e_set(`id`, id + 1, `nothing`, id)), e_drop()); e_keep(id == 1002) # a note';
    expect(run([], [script])).toEqual(ROW.with(0, '1002').with(3, '1002'));
    expect(run([], ['e_drop(__OPERATION__ == __OP_UPDATE__)'])).toBeUndefined();
  });

  test('never writes ? for a character that the column lacks', () => {
    expect(() => run([], ["e_set(`l`, '中')"])).toThrow('cannot hold some characters');
  });

  test('that reads a MongoDB field is refused by name', () => {
    expect(() => run([], ['e_set(`name`, bson_value("person","name"))'])).toThrow('bson_value reads MongoDB documents');
  });
});

test('any text parses, or fails with a position', () => {
  const pieces = fc.constantFrom(...'( ) , ? : + - * == = 1 1.5 a `b` f( " \' \\ # é'.split(' '), ' ');
  const parses = (source: string) => {
    try {
      parseExpression(source);
    } catch (error) {
      expect(error).toBeInstanceOf(ExpressionError);
    }
  };
  fc.assert(
    fc.property(fc.array(pieces), (parts) => parses(parts.join(''))),
    { seed: 1, numRuns: 2000 },
  );
  for (const piece of ['(', '-', '1+', 'f('])
    expect(() => parseExpression(piece.repeat(9999))).toThrow('nested more than');
});

test('arithmetic loses no digit', () => {
  const exact = fc.tuple(fc.bigInt(), fc.nat(30)).map(([units, scale]) => new Exact(units, scale));
  const holds = (a: Exact, b: Exact) =>
    Exact.parse(String(a)).compare(a) === 0 &&
    a.plus(b).minus(b).compare(a) === 0 &&
    (b.units === 0n || a.times(b).dividedBy(b)?.compare(a) === 0);
  fc.assert(fc.property(exact, exact, holds), { seed: 1 });
});
