import { Worker, type WorkerOptions } from 'node:worker_threads';
import type { FromMerge, MergeSettings, ToMerge } from './messages.js';

const RESTART_MS = 2000;

function spawn(workerData: MergeSettings): Worker {
  // The process's flags are not passed on: a worker refuses some, and needs none.
  const options: WorkerOptions = { workerData, execArgv: [], name: 'binlog merge' };
  if (!import.meta.url.endsWith('.ts')) return new Worker(new URL('./worker.js', import.meta.url), options);
  // Run from its sources, as in the tests, the thread needs a TypeScript loader of its own.
  const loader = JSON.stringify(import.meta.resolve('tsx/esm/api'));
  const entry = JSON.stringify(new URL('./worker.ts', import.meta.url).href);
  const script = `import(${loader}).then(({ register }) => register()).then(() => import(${entry}));`;
  return new Worker(script, { ...options, eval: true });
}

/** Keeps a thread merging. One that fails, as on a full disk, is followed by another. One that halts is not. */
export class MergeThread {
  #worker: Worker | undefined;
  #restart: NodeJS.Timeout | undefined;
  #lastFailure: string | undefined;

  constructor(
    private readonly settings: MergeSettings,
    private readonly receive: (message: FromMerge) => void,
  ) {
    this.#start();
  }

  /** Lost if the thread is between two runs. */
  send(message: ToMerge): void {
    this.#worker?.postMessage(message);
  }

  async stop(): Promise<void> {
    clearTimeout(this.#restart);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  #start(): void {
    const worker = spawn(this.settings);
    this.#worker = worker;
    worker.on('message', this.receive);
    worker.on('error', ({ message }) => {
      if (this.#worker !== worker) return;
      if (message !== this.#lastFailure) {
        this.receive({ kind: 'warning', message: `The binlog merge failed, and will keep trying: ${message}` });
      }
      this.#lastFailure = message;
      this.#restart = setTimeout(() => this.#start(), RESTART_MS);
    });
  }
}
