import { readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const LOCK = '.set-up.lock';
const WAIT_LIMIT_MS = 15 * 60_000;

/** Two `npm start` on a fresh clone take turns. What `work` starts shares the turn, as `npm ci` runs the build. */
export async function exclusively(work) {
  if (process.env.FLOE_SETTING_UP) return work();
  const deadline = Date.now() + WAIT_LIMIT_MS;
  while (!tryLock()) {
    if (Date.now() > deadline) throw new Error(`another set-up has held ${LOCK} for too long; remove it if none runs`);
    await sleep(200);
  }
  process.env.FLOE_SETTING_UP = '1';
  try {
    return work();
  } finally {
    delete process.env.FLOE_SETTING_UP;
    rmSync(LOCK, { force: true });
  }
}

/** A symbolic link is created together with its text, here the holder's process id. */
function tryLock() {
  try {
    symlinkSync(String(process.pid), LOCK);
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  try {
    process.kill(Number(readlinkSync(LOCK)), 0);
  } catch (error) {
    if (error.code === 'ESRCH') rmSync(LOCK, { force: true });
  }
  return false;
}
