import { CorruptEventError } from '../codec/event.js';
import { comparePositions } from '../codec/position.js';
import { Halt } from '../halt.js';
import { NodeFeed } from '../source/node-feed.js';
import { type Checkpoint, CheckpointStore } from '../store/checkpoint.js';
import { LogWriter } from '../store/log-writer.js';
import { Lane, replayStart } from './lane.js';
import { Merge } from './merge.js';
import type { FromMerge, MergeSettings, ToMerge } from './messages.js';
import { TableDirectory } from './table-directory.js';
import { TransactionWriter } from './transaction-writer.js';

/** How long commits are gathered for one sync, and how long a quiet node is given before it is made to log a beat. */
const TICK_MS = 20;
/** How often to save progress that added nothing to the log, and to repeat a request for beats. */
const SLOW_TICK_MS = 1000;

/** Drives the merge: feeds it, makes its output durable, and asks the main thread for what it lacks. */
export class MergeRun {
  readonly #store: CheckpointStore;
  readonly #log: LogWriter;
  readonly #tables: TableDirectory;
  readonly #writer: TransactionWriter;
  readonly #merge: Merge;
  #saved: Checkpoint;
  #goal = 0n;
  #unsaved = false;
  #advancing = false;
  #ticking = false;
  #undecided: ReadonlySet<string> = new Set();

  constructor(
    private readonly settings: MergeSettings,
    private readonly post: (message: FromMerge) => void,
    /** Must not return. */
    private readonly halt: (reason: string) => void,
  ) {
    const { directory, maxFileBytes } = settings;
    this.#store = new CheckpointStore(directory);
    const saved = this.#store.load();
    if (!saved) throw new Halt(`The checkpoint is missing from ${directory}`);
    this.#saved = saved;
    this.#log = new LogWriter(directory, saved.end, settings);
    this.#tables = new TableDirectory(saved.tables);
    this.#writer = new TransactionWriter(this.#log, this.#tables, saved.transactionCount);
    this.#merge = new Merge(this.#openLanes(), (commit, branches) => {
      this.#writer.write(commit, branches);
      if (this.#log.end.offset >= maxFileBytes) this.#log.rotate();
    });
    setInterval(() => this.#tick(true), SLOW_TICK_MS);
    setInterval(() => this.#audit(), settings.auditMs);
  }

  receive(message: ToMerge): void {
    if (message.kind === 'rotate') this.#log.rotate();
    else if (message.stamp > this.#goal) this.#goal = message.stamp;
    if (message.kind === 'settled') {
      this.#merge.settle({ stamp: message.stamp, transactionIds: new Set(message.transactionIds) });
    }
    this.#tick(false);
  }

  #openLanes(): Lane[] {
    const { directory: spillDirectory, metaSchema, serverId, nodes } = this.settings;
    const { clusterId } = this.#saved;
    return nodes.map(({ options, nodeSchema }) => {
      const progress = this.#saved.nodes.find(({ nodeId }) => nodeId === options.id);
      if (!progress) throw new Halt(`The checkpoint has no position for node '${options.id}'`);
      const source = { clusterId, metaSchema, nodeSchema, spillDirectory, serverId };
      const feed = new NodeFeed(options, source, replayStart(progress), {
        arrived: () => this.#advanceSoon(),
        warn: (message) => this.post({ kind: 'warning', message }),
        halted: ({ message }) => this.halt(message),
      });
      return new Lane(progress, feed);
    });
  }

  #advanceSoon(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    setImmediate(() => {
      this.#advancing = false;
      this.#advance();
    });
  }

  #advance(): void {
    try {
      this.#merge.advance();
    } catch (error) {
      throw error instanceof CorruptEventError ? new Halt(`Cannot merge a node's log: ${error.message}`) : error;
    }
    this.#unsaved = true;
    if (this.#ticking) return;
    this.#ticking = true;
    setTimeout(() => {
      this.#ticking = false;
      this.#tick(false);
    }, TICK_MS);
  }

  #tick(slow: boolean): void {
    const { awaited, lanes, reached } = this.#merge;
    if (awaited > this.#goal) this.#goal = awaited;
    const stamp = this.#goal;
    for (const { nodeId, horizon } of lanes) if (horizon < stamp) this.post({ kind: 'beat', nodeId, stamp });
    const { end } = this.#log;
    if (comparePositions(end, this.#saved.end) > 0 || (slow && this.#unsaved)) {
      this.#log.sync();
      const nodes = lanes.map(({ progress }) => progress);
      this.#saved = { ...this.#saved, end, nodes, transactionCount: this.#writer.count, tables: this.#tables.listing };
      this.#store.save(this.#saved);
      this.#unsaved = false;
    }
    this.post({ kind: 'published', end, reached });
  }

  #audit(): void {
    const earlier = this.#undecided;
    const branches = this.#merge.lanes.flatMap(({ progress }) => progress.prepared);
    this.#undecided = new Set(branches.map(({ transactionId }) => transactionId));
    const transactionIds = [...this.#undecided].filter((id) => earlier.has(id));
    if (transactionIds.length > 0) this.post({ kind: 'audit', transactionIds });
  }
}
