import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { realpath, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/**
 * Keeps a second process of this machine out of the directory, and returns the function that lets go. The lock is a
 * listening socket, which unlike a file cannot outlive its process.
 */
export async function lockDirectory(directory: string): Promise<() => Promise<void>> {
  const digest = createHash('sha256').update(await realpath(directory));
  const name = `floe-binlog-${digest.digest('hex').slice(0, 24)}`;
  const hasFile = process.platform !== 'linux';
  const path = hasFile ? join(tmpdir(), name) : `\0${name}`;
  if (await isListening(path)) throw new Error(`Another Floe process is writing the binlog in ${directory}`);
  if (hasFile) await rm(path, { force: true });
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(path), 'listening');
  return () => new Promise((resolve) => server.close(() => resolve()));
}
