import { readFileSync } from 'node:fs';

/** The kernel reports CPU time in hundredths of a second on every Linux. */
const MICROSECONDS_PER_TICK = 10_000;

export interface Usage {
  readonly cpuMicroseconds: number;
  readonly residentMb: number;
  readonly peakMb: number;
  /** From sockets as well as files. */
  readonly readKb: number;
}

/** Every figure is NaN when there is no process. */
export function usageOf(pid: number | undefined): Usage {
  const read = (name: string): string => (pid === undefined ? '' : readFileSync(`/proc/${pid}/${name}`, 'latin1'));
  const field = (file: string, name: string): number => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(read(file))?.[1]);
  const [user, system] = read('stat').replace(/.*\) /s, '').split(' ').slice(11, 13);
  return {
    cpuMicroseconds: (Number(user) + Number(system)) * MICROSECONDS_PER_TICK,
    residentMb: field('status', 'VmRSS') / 1024,
    peakMb: field('status', 'VmHWM') / 1024,
    readKb: field('io', 'rchar') / 1024,
  };
}
