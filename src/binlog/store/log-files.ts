import { readdirSync } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileNumber, type Position } from '../codec/position.js';

export interface LogFile {
  readonly name: string;
  readonly bytes: number;
  readonly modifiedMs: number;
}

export interface Retention {
  /** 0 sets no limit, here and for `maxBytes`. */
  readonly maxAgeMs: number;
  readonly maxBytes: number;
}

const LOG_FILE = /^binlog\.\d{6,}$/;

export function logFileName(number: number): string {
  return `binlog.${String(number).padStart(6, '0')}`;
}

export function isLogFileName(name: string): boolean {
  return LOG_FILE.test(name);
}

/** Oldest first. */
export function logFileNames(directory: string): string[] {
  return readdirSync(directory)
    .filter(isLogFileName)
    .sort((a, b) => fileNumber(a) - fileNumber(b));
}

/** The files as readers may see them, which is up to `end`. Oldest first. */
export async function listLogFiles(directory: string, end: Position): Promise<LogFile[]> {
  const names = logFileNames(directory).filter((name) => fileNumber(name) <= fileNumber(end.file));
  const files = await Promise.all(
    names.map(async (name) => {
      // A purge may be under way.
      const found = await stat(join(directory, name)).catch(() => undefined);
      return found ? [{ name, bytes: name === end.file ? end.offset : found.size, modifiedMs: found.mtimeMs }] : [];
    }),
  );
  return files.flat();
}

/** Removes files from the oldest on, so as to leave no gap, for as long as they are due. The newest stays. */
export async function purgeWhile(
  directory: string,
  files: readonly LogFile[],
  isDue: (file: LogFile, bytesLeft: number) => boolean,
): Promise<void> {
  let bytesLeft = files.reduce((sum, { bytes }) => sum + bytes, 0);
  for (const file of files.slice(0, -1)) {
    if (!isDue(file, bytesLeft)) return;
    await rm(join(directory, file.name), { force: true });
    bytesLeft -= file.bytes;
  }
}

export function isPastRetention({ maxAgeMs, maxBytes }: Retention, file: LogFile, bytesLeft: number): boolean {
  return (maxAgeMs > 0 && Date.now() - file.modifiedMs > maxAgeMs) || (maxBytes > 0 && bytesLeft > maxBytes);
}
