import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  drawFromBlock,
  drawSimple,
  type GroupSequence,
  movedPast,
  newSequence,
  type SimpleSequence,
  takeBlock,
} from '../../src/catalog/sequence-state.js';
import { TimeIds } from '../../src/catalog/time-ids.js';

const SEEDED = { seed: 5, numRuns: 200 };
const small = (max: number) => fc.integer({ min: 1, max });

it('gives the units of a GROUP sequence blocks that never overlap', () => {
  const floors = fc.array(fc.bigInt(0n, 200n), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(small(4), small(9), floors, (units, step, steps) => {
      const values: bigint[] = [];
      for (let unitIndex = 0n; unitIndex < units; unitIndex++) {
        const options = { startWith: 1n, innerStep: BigInt(step), unitCount: BigInt(units), unitIndex };
        let state = newSequence('s', 'group', options) as GroupSequence;
        for (const floor of steps) {
          const taken = takeBlock(state, 1n, floor);
          state = taken.state;
          expect(taken.block.next).toBeGreaterThan(floor);
          values.push(...drawFromBlock('s', taken.block, step));
          expect(drawFromBlock('s', taken.block, 1)).toBeUndefined();
        }
      }
      expect(new Set(values).size).toBe(values.length);
    }),
    SEEDED,
  );
});

it('follows auto_increment_increment and auto_increment_offset', () => {
  expect(drawFromBlock('s', { next: 100001n, last: 200000n }, 2, { increment: 10, offset: 5 })).toEqual([
    100005n,
    100015n,
  ]);
  const simple = newSequence('s', 'simple', {}) as SimpleSequence;
  expect(drawSimple(simple, 3, { increment: 3, offset: 2 }).values).toEqual([2n, 5n, 8n]);
});

it('moves a SIMPLE sequence past an id in whole steps', () => {
  const state = newSequence('s', 'simple', { startWith: 10n, incrementBy: 5n }) as SimpleSequence;
  expect([9n, 10n, 14n, 15n].map((id) => movedPast(state, id).value)).toEqual(['10', '15', '15', '20']);
});

it.each([{ incrementBy: 0n }, { startWith: 0n }, { startWith: 9n, maxValue: 8n }])(
  'refuses the options %o',
  (options) => {
    expect(() => newSequence('s', 'simple', options)).toThrow(/must be from/);
  },
);

it("lays out time ids as PolarDB-X does, and keeps them growing when the clock doesn't", () => {
  let now = 1_567_060_198_787;
  const ids = new TimeIds(102n, () => now);
  const first = ids.next();
  expect([(first >> 22n) + 1_303_895_660_503n, (first >> 12n) & 1023n]).toEqual([BigInt(now), 102n]);
  now -= 1000;
  const later = Array.from({ length: 5000 }, () => ids.next());
  expect(later.every((id, index) => id > (later[index - 1] ?? first))).toBe(true);
});
