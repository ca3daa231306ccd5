import { parentPort, workerData } from 'node:worker_threads';
import { Halt } from '../halt.js';
import { MergeRun } from './merge-run.js';
import type { FromMerge, MergeSettings, ToMerge } from './messages.js';

// The merge's thread. It needs no orderly shutdown: the next one starts from the checkpoint, as after a crash.

function post(message: FromMerge): void {
  parentPort?.postMessage(message);
}

function halt(reason: string): void {
  post({ kind: 'halted', reason });
  process.exit();
}

process.on('uncaughtException', (error) => {
  if (!(error instanceof Halt)) throw error;
  halt(error.message);
});

const run = new MergeRun(workerData as MergeSettings, post, halt);
parentPort?.on('message', (message: ToMerge) => run.receive(message));
