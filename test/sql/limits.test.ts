import { describe, expect, it } from 'vitest';
import type { Query, Values } from '../../src/sql/ast/query.js';
import type { Insert } from '../../src/sql/ast/write.js';
import { MAX_ACTIVE_COMMENTS, MAX_NESTING, MAX_PARAMETERS, MAX_TOKENS, MAX_TREE_HEIGHT } from '../../src/sql/limits.js';
import { cut, errorOf, expressionOf, randomFrom, statementOf } from './support.js';

const wrapped = (open: string, core: string, close: string) => (count: number) =>
  open.repeat(count) + core + close.repeat(count);

const SHAPES: Record<string, [string, (count: number) => string]> = {
  parentheses: ['SELECT ', wrapped('(', '1', ')')],
  calls: ['SELECT ', wrapped('TRIM(', '1', ')')],
  windows: ['SELECT ', wrapped('SUM(1) OVER (ORDER BY ', '1', ')')],
  'ordered aggregates': ['SELECT ', wrapped('GROUP_CONCAT(1 ORDER BY ', '1', ')')],
  signs: ['SELECT ', wrapped('- ', '1', '')],
  cases: ['SELECT ', wrapped('CASE WHEN ', '1', ' THEN 1 END')],
  intervals: ['SELECT ', wrapped('1 + INTERVAL (', '1', ') DAY')],
  patterns: ['SELECT ', wrapped('1 NOT LIKE ', '1', '')],
  assignments: ['SELECT ', wrapped('@a := ', '1', '')],
  subqueries: ['SELECT ', wrapped('(SELECT ', '1', ')')],
  'queries in parentheses': ['', wrapped('(', 'SELECT 1', ')')],
  'common tables': ['', wrapped('WITH c AS (', 'SELECT 1', ') SELECT 1')],
  'derived tables': ['SELECT * FROM ', wrapped('(SELECT * FROM ', 't', ') d')],
  'tables in parentheses': ['SELECT * FROM ', wrapped('(', 't', ')')],
  'cross joins': ['SELECT * FROM ', wrapped('', 't', ' JOIN t')],
  joins: ['SELECT * FROM ', wrapped('', 't', ' JOIN t ON 1')],
  commas: ['SELECT * FROM ', wrapped('', 't', ', t')],
  sums: ['SELECT ', wrapped('', '1', ' + 1')],
  tests: ['SELECT ', wrapped('', '1', ' IS NULL')],
};

describe.each(Object.entries(SHAPES))('nested %s', (_, [head, shape]) => {
  it('parse to a depth of 100, and end in an error that names the limit', () => {
    expect(errorOf(head + shape(100))).toBeUndefined();
    expect(errorOf(head + shape(50_000))).toMatchObject({
      code: 1473,
      message: expect.stringMatching(`limit is (${MAX_NESTING}|${MAX_TREE_HEIGHT})`),
    });
  });
});

it('counts chains inside chains towards one height', () => {
  const chain = ' + 1'.repeat(MAX_TREE_HEIGHT * 0.6);
  expect(errorOf(`SELECT 1${chain}, 1${chain}`)).toBeUndefined();
  expect(errorOf(`SELECT (1${chain})${chain}`)?.code).toBe(1473);
});

it('keeps runs of OR, IN and UNION flat, whatever their length', () => {
  expect(expressionOf(`a = 1${' OR a = 1 AND b'.repeat(20_000)}`)).toHaveProperty('operands.length', 20_001);
  expect(expressionOf(`a IN (1${', 1'.repeat(200_000)})`)).toHaveProperty('values.length', 200_001);
  expect(statementOf(`SELECT 1${' UNION SELECT 1'.repeat(20_000)}`)).toHaveProperty('body.operands.length', 20_001);
});

it('limits parameters, tokens and comments', () => {
  const withParameters = (count: number) => errorOf(`DO ?${', ?'.repeat(count - 1)}`, { allowParameters: true });
  expect(withParameters(MAX_PARAMETERS)).toBeUndefined();
  expect(withParameters(MAX_PARAMETERS + 1)?.code).toBe(1390);
  expect(errorOf(`SELECT ${'ALL '.repeat(MAX_TOKENS)}1`)?.code).toBe(3170);
  expect(errorOf(`SELECT ${'/*!*/'.repeat(MAX_ACTIVE_COMMENTS + 1)}1`)?.code).toBe(3170);
});

it('keeps the later rows of a long INSERT as text, and reads them back alike', () => {
  const rows = Array.from({ length: 3000 }, (_, id) => (id === 2500 ? '(NOW())' : `(-${id}, 'a''${id}', DEFAULT)`));
  const sql = `INSERT INTO t VALUES ${rows.join(', ')}`;
  const { source } = statementOf(sql) as Insert;
  const parsed = source.kind === 'values' ? source.rows : [];
  expect(parsed.map(({ values }) => `(${values.map(({ start, end }) => sql.slice(start, end)).join(', ')})`)).toEqual(
    rows,
  );
  expect([0, 2499, 2500].map((index) => parsed[index]?.literalsOnly)).toEqual([undefined, true, undefined]);
  expect(parsed[2999]?.values[1]).toMatchObject({ value: "a'2999" });
});

it('reads a later row exactly as it reads a first one', () => {
  const pieces = ['1', '1', '-', '.', ',', ',', "'a'", "'\\'", 'NULL', ' ', 'e', ')', '(', '-- \n'];
  const head = `VALUES ${'(0),'.repeat(1000)}`;
  const random = randomFrom(1);
  const lastValues = (sql: string) => {
    if (errorOf(sql)) return undefined;
    const { rows } = (statementOf(sql) as Query).body as Values;
    return rows.at(-1)?.values.map((value) => [value.kind, cut(sql, value)]);
  };
  let valid = 0;
  for (let count = 0; count < 500; count++) {
    const row = `(${Array.from({ length: 1 + random.below(4) }, () => random.pick(pieces)).join('')})`;
    const expected = lastValues(`VALUES ${row}`);
    expect(lastValues(head + row), row).toEqual(expected);
    if (expected) valid++;
  }
  expect(valid).toBeGreaterThan(50);
});
