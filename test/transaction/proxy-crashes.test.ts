import { afterAll, beforeAll, expect, it } from 'vitest';
import { COMMIT_STEPS, ONE_PHASE_STEPS } from '../../src/transaction/commit.js';
import { Bank } from '../support/bank.js';
import { type FloeProcess, startFloeProcess } from '../support/process.js';
import { failureOf, idOn, preparedBranches, runAll, scalar } from './fixture.js';

const STEPS = [...ONE_PHASE_STEPS, ...COMMIT_STEPS];
const COMMITTED_FROM = ['commit.one-phase-finished', 'commit.decided', 'commit.branch-committed', 'commit.finished'];

let floe: FloeProcess;
let bank: Bank;

beforeAll(async () => {
  floe = await startFloeProcess({ nodes: 3 });
  bank = await Bank.open(floe, { accounts: 12 });
  await bank.transfer(await bank.connect(), 'blind', { source: idOn(0), target: idOn(2) });
  await floe.start({ failpoints: STEPS.slice(0, 1) });
});

afterAll(() => floe?.stop());

// Each run recovers from one crash, and is armed for the next.
it.each(STEPS)('the proxy is killed at %s', async (step) => {
  const teller = await bank.connect();
  const balance = `SELECT balance FROM accounts WHERE id = ${idOn(1)}`;
  const before = await scalar(teller, balance);
  const isLocal = step.includes('one-phase');
  // The second is gathered, so that the prepared branches have used temporary tables.
  const change = isLocal
    ? `WHERE id IN (${[idOn(1), idOn(1, 1)]})`
    : `WHERE id < ${idOn(3)} ORDER BY balance, id LIMIT ${idOn(3)}`;
  const moved = 'IF(id % 2, -1, 1)';
  await runAll(
    teller,
    'BEGIN',
    `UPDATE accounts SET balance = balance + ${moved}, unlisted_amount = unlisted_amount + ${moved} ${change}`,
  );
  expect(await failureOf(teller.query('COMMIT'))).toBeDefined();
  expect(await floe.exited()).toBe('SIGKILL');

  await floe.start({ failpoints: STEPS.slice(STEPS.indexOf(step) + 1).slice(0, 1) });
  expect(await scalar(await bank.connect(), balance)).toBe(before + Number(COMMITTED_FROM.includes(step)));
  expect(await bank.faults()).toEqual([]);
  expect(await preparedBranches(floe.nodes)).toEqual([]);
});
