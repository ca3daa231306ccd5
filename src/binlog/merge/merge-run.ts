import type { NodeOptions } from '../../nodes/node-options.js';
import { CorruptEventError } from '../codec/event.js';
import { comparePositions } from '../codec/position.js';
import { Halt } from '../halt.js';
import type { NodeProgress } from '../node-progress.js';
import type { FeedOwner } from '../source/node-feed.js';
import { type Checkpoint, CheckpointStore, updateFrom } from '../store/checkpoint.js';
import { markOf } from '../store/lineage.js';
import { LogWriter } from '../store/log-writer.js';
import type { FromThread, MergeSettings, ToThread } from '../thread/messages.js';
import { LaneSource } from './lane-source.js';
import { Merge } from './merge.js';
import { Pace } from './pace.js';
import { TableDirectory } from './table-directory.js';
import { TransactionWriter } from './transaction-writer.js';

/** How often to save progress that added nothing to the log, and to repeat a request for beats. */
const SLOW_TICK_MS = 1000;

/** Drives the merge: feeds it, makes its output durable, and asks the main thread for what it lacks. */
export class MergeRun {
  readonly #store: CheckpointStore;
  readonly #log: LogWriter;
  readonly #tables: TableDirectory;
  readonly #writer: TransactionWriter;
  readonly #merge: Merge;
  readonly #pace = new Pace();
  readonly #sources = new Map<string, LaneSource>();
  #addresses: readonly NodeOptions[];
  #saved: Checkpoint;
  /** The highest timestamp that the main thread has asked it to reach. */
  #goal = 0n;
  #unsaved = false;
  #advancing = false;
  #arrivedBytes = 0;
  #nextTick: NodeJS.Timeout | undefined;
  #undecided: ReadonlySet<string> = new Set();

  constructor(
    private readonly settings: MergeSettings,
    private readonly post: (message: FromThread) => void,
    /** Must not return. */
    private readonly halt: (reason: string) => void,
  ) {
    const { directory, maxFileBytes } = settings;
    this.#store = new CheckpointStore(directory);
    const saved = this.#store.load();
    if (!saved) throw new Halt(`The checkpoint is missing from ${directory}`);
    this.#saved = saved;
    this.#addresses = settings.nodes;
    post({ kind: 'saved', update: saved });
    this.#log = new LogWriter(directory, saved.end, settings);
    this.#tables = new TableDirectory(saved.tables);
    this.#writer = new TransactionWriter(this.#log, this.#tables, saved.transactionCount);
    this.#merge = new Merge([], (commit, branches) => {
      const before = this.#log.end.offset;
      this.#writer.write(commit, branches);
      for (const marker of commit.markers) if ('joined' in marker) this.#join(marker.joined);
      const { offset } = this.#log.end;
      if (offset > before && offset >= maxFileBytes) this.#log.rotate();
    });
    this.#join(saved.nodes);
    setInterval(() => this.#tick(true), SLOW_TICK_MS);
    setInterval(() => this.#audit(), settings.auditMs);
  }

  receive(message: ToThread): void {
    switch (message.kind) {
      case 'rotate':
        if (message.file === this.#log.end.file) this.#log.rotate();
        break;
      case 'reach':
        this.#aimAt(BigInt(message.stamp));
        break;
      case 'settled':
        this.#aimAt(message.stamp);
        this.#merge.settle({ stamp: message.stamp, transactionIds: new Set(message.transactionIds) });
        break;
      case 'nodes':
        this.#addresses = message.nodes;
        this.#connect();
        break;
      case 'retire':
        this.#retire(message.nodeIds);
        break;
    }
    this.#tick(message.kind === 'retire');
  }

  #aimAt(stamp: bigint): void {
    if (stamp > this.#goal) this.#goal = stamp;
  }

  #join(starts: readonly NodeProgress[]): void {
    const { directory: spillDirectory, metaSchema, nodeSchema, serverId } = this.settings;
    const settings = { clusterId: this.#saved.clusterId, metaSchema, nodeSchema, spillDirectory, serverId };
    const owner: FeedOwner = {
      arrived: (bytes) => this.#advanceSoon(bytes),
      warn: (message) => this.post({ kind: 'warning', message }),
      halted: ({ message }) => this.halt(message),
    };
    for (const start of starts) {
      if (!this.#sources.has(start.nodeId)) this.#sources.set(start.nodeId, new LaneSource(start, settings, owner));
    }
    this.#connect();
  }

  #retire(nodeIds: readonly string[]): void {
    for (const nodeId of nodeIds) {
      if (this.#tables.hasShardsOn(nodeId))
        throw new Halt(`Node '${nodeId}' was removed before its log had been merged`);
      this.#sources.get(nodeId)?.stop();
      this.#sources.delete(nodeId);
    }
    this.#addresses = this.#addresses.filter(({ id }) => !nodeIds.includes(id));
    this.#connect();
    this.#advance();
  }

  #connect(): void {
    for (const node of this.#addresses) this.#sources.get(node.id)?.follow(node);
    this.#merge.lanes = Array.from(this.#sources.values(), ({ lane }) => lane);
  }

  #advanceSoon(bytes: number): void {
    this.#arrivedBytes += bytes;
    if (this.#advancing) return;
    this.#advancing = true;
    setImmediate(() => {
      this.#advancing = false;
      this.#advance();
      this.#pace.napAfter(this.#arrivedBytes);
      this.#arrivedBytes = 0;
    });
  }

  #advance(): void {
    try {
      this.#merge.advance();
    } catch (error) {
      throw error instanceof CorruptEventError ? new Halt(`Cannot merge a node's log: ${error.message}`) : error;
    }
    this.#unsaved = true;
    this.#tickSoon();
  }

  #tickSoon(): void {
    this.#nextTick ??= setTimeout(() => this.#tick(false), this.#pace.tickMs);
  }

  #tick(slow: boolean): void {
    clearTimeout(this.#nextTick);
    this.#nextTick = undefined;
    const { awaited, lanes, reached } = this.#merge;
    const isUrgent = reached < this.#goal;
    let stamp = this.#goal;
    if (awaited > stamp) stamp = awaited;
    for (const { nodeId } of this.#pace.tick(lanes, stamp, isUrgent)) this.post({ kind: 'beat', nodeId, stamp });
    // The writes that stood in for a beat may have been the last.
    if (this.#pace.isBusy) this.#tickSoon();
    const { end } = this.#log;
    const tables = this.#tables.listing;
    if (comparePositions(end, this.#saved.end) > 0 || tables !== this.#saved.tables || (slow && this.#unsaved)) {
      this.#log.sync();
      const nodes = lanes.map(({ progress }) => progress);
      const saved = { ...this.#saved, end, nodes, transactionCount: this.#writer.count, tables };
      this.#store.save(saved);
      this.post({ kind: 'saved', update: updateFrom(this.#saved, saved) });
      this.#saved = saved;
      this.#unsaved = false;
    }
    this.post({ kind: 'merged', mark: markOf(this.#saved), reached });
  }

  #audit(): void {
    const earlier = this.#undecided;
    const branches = this.#merge.lanes.flatMap(({ progress }) => progress.prepared);
    this.#undecided = new Set(branches.map(({ transactionId }) => transactionId));
    const transactionIds = [...this.#undecided].filter((id) => earlier.has(id));
    if (transactionIds.length > 0) this.post({ kind: 'audit', transactionIds });
  }
}
