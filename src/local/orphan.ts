import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { identifyProcess, runningPid } from './process-identity.js';

export const SHUTDOWN_LIMIT_MS = 30_000;

const RECORD = 'process';

export function recordProcess(nodeFolder: string, pid: number): void {
  writeFileSync(join(nodeFolder, RECORD), identifyProcess(pid) ?? '');
}

/** Stops the server that a killed Floe left on this folder, if there is one. */
export async function stopOrphan(nodeFolder: string): Promise<void> {
  const record = join(nodeFolder, RECORD);
  if (!existsSync(record)) return;
  const identity = readFileSync(record, 'latin1');
  send(identity, 'SIGTERM');
  send(identity, 'SIGCONT');
  if (await endsInTime(identity)) return;
  send(identity, 'SIGKILL');
  if (!(await endsInTime(identity))) throw new Error(`process ${runningPid(identity)} still holds ${nodeFolder}`);
}

function send(identity: string, signal: NodeJS.Signals): void {
  const pid = runningPid(identity);
  try {
    if (pid !== undefined) process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

async function endsInTime(identity: string): Promise<boolean> {
  const deadline = performance.now() + SHUTDOWN_LIMIT_MS;
  while (runningPid(identity) !== undefined) {
    if (performance.now() > deadline) return false;
    await sleep(20);
  }
  return true;
}
