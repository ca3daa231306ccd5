import { deepStrictEqual, ok } from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Bank } from '../support/bank.js';
import { type FloeProcess, startFloeProcess } from '../support/process.js';
import { DURABLE_FLAGS, eventually, preparedBranches } from './fixture.js';

const USAGE = 'Usage: npm run soak -- [--rounds 100] [--nodes 3]';
const LOAD = { tellers: 8, auditors: 3 };

function readOptions() {
  const { values } = parseArgs({
    options: { rounds: { type: 'string', default: '100' }, nodes: { type: 'string', default: '3' } },
  });
  for (const [name, value] of Object.entries(values)) {
    if (!/^[1-9]\d*$/.test(value)) throw new Error(`--${name} must be a positive whole number`);
  }
  return { rounds: Number(values.rounds), nodes: Number(values.nodes) };
}

async function untilBusy(bank: Bank): Promise<void> {
  const [transfers, reads] = [bank.transfers.confirmed, bank.reads];
  await eventually(() => ok(bank.transfers.confirmed > transfers + 10 && bank.reads > reads + 3, 'the bank is stuck'));
}

/** Kills the proxy, some nodes or both, and starts them again. Returns their names. */
async function crash(floe: FloeProcess): Promise<string[]> {
  const first = randomInt(floe.nodes.length + 2);
  const isHit = (index: number) => index === first || randomInt(6) === 0;
  const nodes = floe.nodes.filter((_, index) => isHit(index));
  const hitsProxy = first >= floe.nodes.length || randomInt(6) === 0;
  const kills = [...nodes.map((node) => () => node.kill()), ...(hitsProxy ? [() => floe.kill()] : [])];
  await Promise.all(kills.map((kill) => sleep(randomInt(30)).then(async () => void (await kill()))));
  await sleep(randomInt(300));
  await Promise.all(nodes.map((node) => node.start()));
  if (hitsProxy) await floe.start();
  return [...(hitsProxy ? ['proxy'] : []), ...nodes.map(({ id }) => id)];
}

async function playRound(floe: FloeProcess, bank: Bank): Promise<string[]> {
  const stop = bank.start(LOAD);
  let victims: string[];
  try {
    await untilBusy(bank);
    await sleep(randomInt(400));
    victims = await crash(floe);
    await eventually(() => bank.faults());
    await untilBusy(bank);
  } finally {
    await stop();
  }
  await eventually(async () => deepStrictEqual(await preparedBranches(floe.nodes), []));
  deepStrictEqual(await bank.faults(), []);
  return victims;
}

async function soak({ rounds, nodes }: ReturnType<typeof readOptions>): Promise<void> {
  const floe = await startFloeProcess({ nodes, nodeFlags: DURABLE_FLAGS });
  try {
    const bank = await Bank.open(floe, { accounts: 32 });
    for (let round = 1; round <= rounds; round++) {
      const victims = await playRound(floe, bank);
      console.log(`round ${round}: killed ${victims.join(' and ')}; ${bank.transfers.confirmed} transfers so far`);
    }
    const { confirmed, refused, unknown } = bank.transfers;
    console.log(
      `${rounds} rounds were clean. Transfers: ${confirmed} confirmed, ${refused} refused, ${unknown} unknown. ` +
        `Totals read: ${bank.reads}. Errors: ${JSON.stringify(Object.fromEntries(bank.errors))}`,
    );
  } catch (error) {
    console.error(floe.output);
    throw error;
  } finally {
    await floe.stop();
  }
}

let options: ReturnType<typeof readOptions>;
try {
  options = readOptions();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}
await soak(options);
