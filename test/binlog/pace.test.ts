import { expect, it } from 'vitest';
import { Pace } from '../../src/binlog/merge/pace.js';

const lane = (horizon: bigint, rises: number) => ({ horizon, rises });

it('asks a quiet node for a beat, and keeps the short tick for it', () => {
  const pace = new Pace();
  const [busy, quiet] = [lane(9n, 50), lane(2n, 1)];
  expect(pace.tick([busy, quiet], 9n, false)).toEqual([quiet]);
  expect(pace.isBusy).toBe(false);
});

it('spares lively nodes their beats, until their writes stop', () => {
  const pace = new Pace();
  const quietMs = pace.tickMs;
  const lanes = [lane(9n, 50), lane(8n, 50)];
  expect(pace.tick(lanes, 9n, false)).toEqual([]);
  expect(pace.tickMs).toBeGreaterThan(quietMs);
  expect(pace.tick(lanes, 9n, false)).toEqual([lanes[1]]);
  expect(pace.tickMs).toBe(quietMs);
});

it('takes no ease while somebody waits for the log', () => {
  const pace = new Pace();
  const lanes = [lane(9n, 50), lane(8n, 50)];
  expect(pace.tick(lanes, 9n, true)).toEqual([lanes[1]]);
  expect(pace.isBusy).toBe(false);
});
