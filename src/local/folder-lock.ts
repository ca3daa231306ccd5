import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { identifyProcess, runningPid } from './process-identity.js';

const ATTEMPTS = 5;

/**
 * Claims a folder for this process, and returns the function that gives it up. Each claimant leaves a file named after
 * its process and then looks for others, so two can never both win, and a killed one leaves nothing to take over.
 */
export async function lockFolder(folder: string): Promise<() => void> {
  const claims = join(folder, 'lock');
  const identity = identifyProcess(process.pid) ?? String(process.pid);
  const release = (): void => rmSync(join(claims, identity), { force: true });
  const inUse = (pid: number): Error => new Error(`${folder} is in use by another Floe (process ${pid})`);
  mkdirSync(claims, { recursive: true, mode: 0o700 });
  for (let attempt = 1; ; attempt++) {
    try {
      writeFileSync(join(claims, identity), '', { flag: 'wx' });
    } catch (error) {
      throw (error as NodeJS.ErrnoException).code === 'EEXIST' ? inUse(process.pid) : error;
    }
    const rival = livingRival(claims, identity);
    if (rival === undefined) return release;
    release();
    if (attempt === ATTEMPTS) throw inUse(rival);
    // The rival may have arrived at the same moment, and be stepping back too.
    await sleep(Math.random() * 50);
  }
}

function livingRival(claims: string, own: string): number | undefined {
  for (const claim of readdirSync(claims).filter((name) => name !== own)) {
    const pid = runningPid(claim);
    if (pid !== undefined) return pid;
    rmSync(join(claims, claim), { force: true });
  }
  return undefined;
}
