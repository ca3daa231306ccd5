import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const HAS_PROC = existsSync('/proc/self/stat');

/** `<pid>_<start time>`: unlike a bare process id, it never comes to mean another process. Undefined once it has ended. */
export function identifyProcess(pid: number): string | undefined {
  const started = HAS_PROC ? startFromProc(pid) : startFromPs(pid);
  return started === undefined ? undefined : `${pid}_${started.replace(/\W+/g, '-')}`;
}

/** The process id, if that very process still runs. */
export function runningPid(identity: string): number | undefined {
  const pid = Number.parseInt(identity, 10);
  return pid > 0 && identifyProcess(pid) === identity ? pid : undefined;
}

function startFromProc(pid: number): string | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  } catch {
    return undefined;
  }
  // The fields from the third on; the second, the program's name, may hold spaces.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, startTicks] = [fields[0], fields[17], fields[19]];
  // A zombie's other threads may still hold its files.
  if (state === 'Z' && Number(threads) <= 1) return undefined;
  return `${startTicks}-${bootId()}`;
}

function bootId(): string {
  const path = '/proc/sys/kernel/random/boot_id';
  return existsSync(path) ? readFileSync(path, 'latin1').slice(0, 8) : '';
}

function startFromPs(pid: number): string | undefined {
  const { stdout } = spawnSync('ps', ['-o', 'state=', '-o', 'lstart=', '-p', String(pid)], {
    encoding: 'latin1',
    env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
  });
  return /^\s*[^Z\s]\S*\s+(.*\S)/.exec(stdout ?? '')?.[1];
}
