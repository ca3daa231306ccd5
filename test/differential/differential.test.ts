import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { answerOf } from './answer.js';
import { readCases } from './case-file.js';
import { Comparison, describeDifference } from './comparison.js';
import { runSeed } from './generator/run-seed.js';

const CASES = new URL('cases/', import.meta.url);
const GENERATED_SEEDS = [1, 2, 3, 4, 5, 6, -2, -3];

let servers: { floe: Cluster; plain: PlainServer };
beforeAll(async () => {
  const [floe, plain] = await Promise.all([startCluster(), startPlainServer()]);
  servers = { floe, plain };
});
afterAll(() => Promise.all([servers?.floe.stop(), servers?.plain.stop()]));

describe.each(['text', 'binary'] as const)('in the %s protocol', (protocol) => {
  test.each(readdirSync(CASES))('%s gives the answers of a plain server', async (file) => {
    const comparison = await Comparison.open(servers, 'cases', protocol);
    const faults: string[] = [];
    for (const statement of readCases(readFileSync(new URL(file, CASES), 'utf8'))) {
      if (statement.refused) {
        const { message } = await answerOf(comparison.floe, protocol, statement);
        if (!String(message).includes(statement.refused)) faults.push(`${statement.sql}\n  not refused: ${message}`);
        continue;
      }
      const result = await comparison.run(statement);
      const difference = describeDifference(statement, result);
      if (difference) faults.push(difference);
      else if ('error' in result.want !== Boolean(statement.fails))
        faults.push(`${statement.sql}\n  both said: ${result.want.message ?? 'OK'}`);
    }
    await comparison.close();
    expect(faults.join('\n')).toBe('');
  });
});

test.each(GENERATED_SEEDS)('the statements generated from seed %i give the answers of a plain server', async (seed) => {
  const { differences, succeeded, statements } = await runSeed(servers, seed, 250);
  expect(differences.join('\n')).toBe('');
  expect(succeeded).toBeGreaterThan(statements * 0.7);
});

test('the comparison notices a missing row, another order and another label', async () => {
  const comparison = await Comparison.open(servers, 'noticed', 'text');
  await comparison.run({ sql: 'CREATE TABLE t (a INT) DBPARTITION BY HASH(a)' });
  await comparison.run({ sql: 'INSERT INTO t VALUES (1), (2), (3)' });
  expect((await comparison.run({ sql: 'SELECT a FROM t' })).differs).toEqual([]);
  await comparison.plain.query('SET @sign = 1');
  await comparison.floe.query('SET @sign = -1');
  expect((await comparison.run({ sql: 'SELECT a FROM t ORDER BY a * @sign', ordered: true })).differs).toEqual([
    'rows',
  ]);
  await comparison.floe.query('DELETE FROM t WHERE a = 2');
  await comparison.plain.query('ALTER TABLE t RENAME COLUMN a TO b');
  expect((await comparison.run({ sql: 'SELECT * FROM t' })).differs).toEqual(['labels', 'rows']);
  await comparison.close();
});
