import { expect, it } from 'vitest';
import { runBankScenario } from './bank-scenario.js';

it('keeps a replica whole through ALTERs, key updates, rotation and kill -9', { timeout: 180_000 }, async () => {
  const tally = await runBankScenario(2, 60);
  for (const count of [tally.moves, tally.broadcasts, tally.totalsChecked]) expect(count).toBeGreaterThan(20);
  expect(tally.files).toBeGreaterThan(3);
});
