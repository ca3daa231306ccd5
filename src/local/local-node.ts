import type { ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { initializeNode } from './initialize-node.js';
import { NodeLog } from './node-log.js';
import { NODE_USER, type NodeSpec, servingFlags } from './node-settings.js';
import { recordProcess, SHUTDOWN_LIMIT_MS, stopOrphan } from './orphan.js';
import { spawnTethered, whenEnded } from './tether.js';

/** Long enough for crash recovery on a slow disk. */
const START_LIMIT_MS = 300_000;

interface Run {
  readonly child: ChildProcess;
  readonly log: NodeLog;
  readonly ended: Promise<string>;
  serving: boolean;
}

/** One database server process on its own folder. It can be started and stopped any number of times. */
export class LocalNode {
  readonly #spec: NodeSpec;
  readonly #onCrash: ((reason: string) => void) | undefined;
  #run: Run | undefined;
  #wanted = false;
  #lastChange: Promise<unknown> = Promise.resolve();

  /** `onCrash` hears of a serving node that ended without being asked to. */
  constructor(spec: NodeSpec, onCrash?: (reason: string) => void) {
    this.#spec = spec;
    this.#onCrash = onCrash;
  }

  get id(): string {
    return this.#spec.id;
  }

  get running(): boolean {
    return this.#run !== undefined;
  }

  get pid(): number | undefined {
    return this.#run?.child.pid;
  }

  /** True from `start` until `stop` or `kill`, also while the process is down after a crash. */
  get wanted(): boolean {
    return this.#wanted;
  }

  get login(): { readonly socketPath: string; readonly user: string; readonly password: string } {
    return { socketPath: this.#spec.socketPath, user: NODE_USER, password: this.#spec.password };
  }

  /** Creates the data folder if need be, and resolves once the node takes connections. */
  start(): Promise<void> {
    this.#wanted = true;
    return this.#inTurn(() => this.#start());
  }

  /** A clean shutdown. */
  stop(): Promise<void> {
    return this.#end('SIGTERM');
  }

  /** A crash. */
  kill(): Promise<void> {
    return this.#end('SIGKILL');
  }

  /** The node keeps its connections but answers nothing, as behind a broken network. */
  freeze(): void {
    this.#run?.child.kill('SIGSTOP');
  }

  thaw(): void {
    this.#run?.child.kill('SIGCONT');
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#lastChange.then(change, change);
    this.#lastChange = done;
    return done;
  }

  async #start(): Promise<void> {
    if (this.running) return;
    const { folder, socketPath } = this.#spec;
    const dataDir = join(folder, 'data');
    await mkdir(join(folder, 'tmp'), { recursive: true, mode: 0o700 });
    await stopOrphan(folder);
    // MySQL refuses to start if the process id in a stale socket lock has been reused.
    await Promise.all([socketPath, `${socketPath}.lock`].map((path) => rm(path, { force: true })));
    if (!existsSync(dataDir)) await initializeNode(this.#spec, (...run) => this.#runToEnd(...run));

    const run = this.#spawn(servingFlags(this.#spec), dataDir, '');
    const limit = setTimeout(() => run.child.kill('SIGKILL'), START_LIMIT_MS);
    while (this.#run === run && !(await greets(socketPath))) await sleep(15);
    clearTimeout(limit);
    if (this.#run !== run) throw new Error(`data node ${this.id} did not start: ${run.log.explain(await run.ended)}`);
    run.serving = true;
  }

  async #runToEnd(flags: readonly string[], cwd: string, input: string): Promise<void> {
    const { child, ended, log } = this.#spawn(flags, cwd, input);
    const ending = await ended;
    if (child.exitCode !== 0) throw new Error(`data node ${this.id} could not be created: ${log.explain(ending)}`);
  }

  #spawn(flags: readonly string[], cwd: string, input: string): Run {
    if (!this.#wanted) throw new Error(`data node ${this.id} was stopped while it was starting`);
    const { engine, folder, durable } = this.#spec;
    const log = new NodeLog(folder);
    const child = spawnTethered(engine, flags, {
      cwd,
      orphanSignal: durable ? 'TERM' : 'KILL',
      stdio: ['pipe', log.descriptor, log.descriptor],
    });
    log.close();
    // A server that fails before it has read its input says why in the log.
    child.stdin?.on('error', () => child.stdin?.destroy()).end(input);
    const run: Run = { child, log, ended: whenEnded(child), serving: false };
    this.#run = run;
    void run.ended.then((ending) => {
      this.#run = undefined;
      if (run.serving && this.#wanted) this.#onCrash?.(ending);
    });
    if (child.pid !== undefined) recordProcess(folder, child.pid);
    return run;
  }

  #end(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    this.#wanted = false;
    // A server that is still starting may miss SIGTERM, and has nothing to lose.
    if (signal === 'SIGKILL' || this.#run?.serving === false) this.#run?.child.kill('SIGKILL');
    return this.#inTurn(async () => {
      const run = this.#run;
      if (run === undefined) return;
      run.serving = false;
      run.child.kill(signal);
      run.child.kill('SIGCONT');
      const limit = setTimeout(() => run.child.kill('SIGKILL'), SHUTDOWN_LIMIT_MS);
      await run.ended;
      clearTimeout(limit);
    });
  }
}

/** A server opens its socket early, but sends its handshake only when it is ready. */
function greets(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath);
    socket.once('data', () => {
      resolve(true);
      socket.destroy();
    });
    socket.on('error', () => resolve(false));
    socket.once('close', () => resolve(false));
  });
}
