// Nothing in a process runs after SIGKILL, so clean-up is left to small shells that outlive it. Each waits on a pipe
// from this process: a line dismisses it, and the end of the pipe without one means that this process has died.
import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Program } from './programs.js';

const STOP_PROCESS = `read _ && exit
kill -s "$2" "$1"; kill -s CONT "$1"
n=0; while kill -0 "$1"; do n=$((n + 1)); [ $n -le 300 ] || { kill -s KILL "$1"; exit; }; sleep 0.1; done`;

// The watcher starts before the program, which takes over the shell's process id, so no moment is unguarded.
const WATCH_THEN_RUN = `/bin/sh -c "$1" floe-tether $$ "$2" <&3 >/dev/null 2>&1 &
shift 2; exec "$@" 3<&-`;

// Repeated, because processes that are being stopped may still write there.
const REMOVE_FOLDER = 'read _ && exit; for _ in 1 2 3; do rm -rf -- "$1"; sleep 1; done';

type Stream = 'ignore' | 'pipe' | number;

export interface TetherOptions {
  /** What the child is sent if this process dies first. */
  readonly orphanSignal: 'TERM' | 'KILL';
  readonly stdio: readonly [Stream, Stream, Stream];
  readonly cwd?: string;
}

/** Starts a child that never outlives this process. It has its own session, so a terminal's Ctrl-C does not reach it. */
export function spawnTethered(program: Program, args: readonly string[], options: TetherOptions): ChildProcess {
  const child = spawn(
    '/bin/sh',
    ['-c', WATCH_THEN_RUN, 'sh', STOP_PROCESS, options.orphanSignal, program.path, ...args],
    { cwd: options.cwd, env: { ...process.env, ...program.env }, detached: true, stdio: [...options.stdio, 'pipe'] },
  );
  child.once('exit', holdLifeline(child.stdio[3] as Socket));
  return child;
}

export interface ScratchFolder {
  readonly path: string;
  remove(): Promise<void>;
}

/** A private temporary folder that is removed even if this process is killed. */
export function createScratchFolder(parent: string = tmpdir(), prefix = 'floe-'): ScratchFolder {
  const path = mkdtempSync(join(parent, prefix));
  const watcher = spawn('/bin/sh', ['-c', REMOVE_FOLDER, 'floe-tether', path], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  watcher.unref();
  const dismiss = holdLifeline(watcher.stdin as Socket);
  return {
    path,
    async remove(): Promise<void> {
      await rm(path, { recursive: true, force: true, maxRetries: 3 });
      dismiss();
    },
  };
}

function holdLifeline(pipe: Socket): () => void {
  // A watcher that someone has killed needs no dismissal.
  pipe.on('error', () => pipe.destroy());
  pipe.unref();
  return () => void pipe.end('\n');
}

/** Resolves, once the child has ended or failed to start, with words that say how. */
export function whenEnded(child: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    child.once('error', (error) => resolve(error.message));
    child.once('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
  });
}
