import { comparePositions, type Position } from '../codec/position.js';
import type { Changes } from '../source/changes.js';
import { type Commit, changesOf, type Entry } from '../source/entry.js';
import type { NodeProgress } from '../store/checkpoint.js';

export interface EntryQueue {
  readonly head: Entry | undefined;
  shift(): void;
}

/** Where reading must start in order to have the prepared branches again. */
export function replayStart({ merged, prepared }: NodeProgress): Position {
  return prepared.reduce((first, { start }) => (comparePositions(start, first) < 0 ? start : first), merged);
}

/** One node's side of the merge. */
export class Lane {
  readonly nodeId: string;
  /** Every entry that the node logged before this timestamp was drawn has been merged. */
  horizon = 0n;
  /** The transaction across nodes that has committed here, and that all later entries must therefore follow. */
  blockedBy: string | undefined;
  #merged: Position;
  /** After a restart, a branch has no changes until it has been read again. */
  readonly #prepared: Map<string, { readonly start: Position; readonly changes?: Changes }>;

  constructor(
    progress: NodeProgress,
    private readonly queue: EntryQueue,
  ) {
    this.nodeId = progress.nodeId;
    this.#merged = progress.merged;
    this.#prepared = new Map(progress.prepared.map(({ transactionId, start }) => [transactionId, { start }]));
  }

  get progress(): NodeProgress {
    const prepared = Array.from(this.#prepared, ([transactionId, { start }]) => ({ transactionId, start }));
    return { nodeId: this.nodeId, merged: this.#merged, prepared };
  }

  /** Passes the entries that need no place in the global order, and returns the commit that is next, if any. */
  nextCommit(): Commit | undefined {
    this.blockedBy = undefined;
    for (let entry = this.queue.head; entry; entry = this.queue.head) {
      if (comparePositions(entry.end, this.#merged) <= 0) {
        this.#replay(entry);
        continue;
      }
      if (entry.stamp > this.horizon) this.horizon = entry.stamp;
      if (entry.kind === 'commit') return entry;
      if (entry.kind === 'prepare') this.#prepared.set(entry.transactionId, entry);
      if (entry.kind === 'outcome' && this.#prepared.has(entry.transactionId)) {
        if (entry.committed) {
          this.blockedBy = entry.transactionId;
          return undefined;
        }
        this.takeBranch(entry.transactionId)?.discard();
      }
      this.pass(entry);
    }
    return undefined;
  }

  /** Moves past the entry that is next. */
  pass(entry: Entry): void {
    this.#merged = entry.end;
    this.queue.shift();
  }

  /** Undefined if the transaction changed nothing here. */
  takeBranch(transactionId: string): Changes | undefined {
    const changes = this.#prepared.get(transactionId)?.changes;
    this.#prepared.delete(transactionId);
    return changes;
  }

  #replay(entry: Entry): void {
    if (entry.kind === 'prepare' && this.#prepared.has(entry.transactionId)) {
      this.#prepared.set(entry.transactionId, entry);
    } else {
      changesOf(entry)?.discard();
    }
    this.queue.shift();
  }
}
