import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { TableLocks } from '../../src/catalog/table-locks.js';

const [a, b] = [
  { database: 'd', name: 'a' },
  { database: 'd', name: 'b' },
];
const [first, second] = [{}, {}];
const { signal } = new AbortController();
const wait = { signal, timeoutMs: 60_000 };
let locks: TableLocks;

beforeEach(() => {
  vi.useFakeTimers();
  locks = new TableLocks();
});
afterEach(() => vi.useRealTimers());

it('keeps new sharers out of a table that DDL wants or has, whatever the case of its name', async () => {
  locks.tryShare(first, a);
  const taking = locks.takeAlone([{ database: 'D', name: 'A' }], wait);
  expect([locks.tryShare(first, a), locks.tryShare(second, a), locks.tryShare(second, b)]).toEqual([true, false, true]);
  locks.releaseAll(first);
  const release = await taking;
  const admitted = vi.fn();
  void locks.share(second, a, signal).then(admitted);
  await vi.advanceTimersByTimeAsync(30_000);
  expect(admitted).not.toHaveBeenCalled();
  release();
  await vi.advanceTimersByTimeAsync(0);
  expect(admitted).toHaveBeenCalled();
});

it('does not deadlock when two transactions each want the table that the other holds', async () => {
  locks.tryShare(first, a);
  locks.tryShare(second, b);
  const jobs = [a, b].map(async (table) => (await locks.takeAlone([table], wait))());
  const transactions = [
    locks.share(first, b, signal).then(() => locks.releaseAll(first)),
    locks.share(second, a, signal).then(() => locks.releaseAll(second)),
  ];
  await vi.advanceTimersByTimeAsync(1000);
  await expect(Promise.all([...jobs, ...transactions])).resolves.toHaveLength(4);
});

it('gives up at the limit, and opens the table again', async () => {
  locks.tryShare(first, a);
  const failure = locks.takeAlone([a], wait).catch((error) => error.code);
  await vi.advanceTimersByTimeAsync(60_000);
  expect([await failure, locks.tryShare(second, a)]).toEqual([1205, true]);
});

it('outlasts the present sharers only', async () => {
  locks.tryShare(first, a);
  const drained = locks.outlastSharers(a, wait);
  expect(locks.tryShare(second, a)).toBe(true);
  locks.releaseAll(first);
  await expect(drained).resolves.toBeUndefined();
});

it('lets a killed statement stop waiting', async () => {
  await locks.takeAlone([a], wait);
  const stopper = new AbortController();
  const sharing = locks.share(first, a, stopper.signal);
  stopper.abort();
  await expect(sharing).rejects.toMatchObject({ code: 1317 });
});
