import { closeSync, fstatSync, openSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';

const ROTATE_BYTES = 8 * 1024 * 1024;

/** The output of one run of a node's server, appended to the node's log file. */
export class NodeLog {
  readonly #path: string;
  readonly #start: number;
  readonly descriptor: number;

  constructor(nodeFolder: string) {
    this.#path = join(nodeFolder, 'server.log');
    const size = statSync(this.#path, { throwIfNoEntry: false })?.size ?? 0;
    if (size > ROTATE_BYTES) renameSync(this.#path, `${this.#path}.old`);
    this.descriptor = openSync(this.#path, 'a', 0o600);
    this.#start = fstatSync(this.descriptor).size;
  }

  /** The child keeps its own copy of the descriptor. */
  close(): void {
    closeSync(this.descriptor);
  }

  /** The run's first error, which is the cause of those after it. */
  explain(ending: string): string {
    const lines = readFileSync(this.#path).subarray(this.#start).toString().trim().split('\n');
    const error = lines.find((line) => line.includes('ERROR'))?.replace(/^.*\[ERROR\] /, '');
    return `${error ?? `${ending} ${lines.at(-1)}`.trim()} (see ${this.#path})`;
  }
}
