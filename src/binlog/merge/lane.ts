import { comparePositions, type Position } from '../codec/position.js';
import type { Landmark, NodeProgress } from '../node-progress.js';
import type { Changes } from '../source/changes.js';
import { type Commit, changesOf, type Entry, landmarkOf } from '../source/entry.js';

export interface EntryQueue {
  readonly head: Entry | undefined;
  /** Whether it may read no more until some entries are taken. */
  readonly isFull: boolean;
  shift(): void;
  find(isWanted: (entry: Entry) => boolean): Entry | undefined;
}

export const NO_ENTRIES: EntryQueue = { head: undefined, isFull: false, shift() {}, find: () => undefined };

/** Where reading must start in order to have the prepared branches again. */
export function replayStart({ merged, prepared }: NodeProgress): Position {
  return prepared.reduce((first, { start }) => (comparePositions(start, first) < 0 ? start : first), merged);
}

/** One node's side of the merge. */
export class Lane {
  readonly nodeId: string;
  /** Every entry that the node logged before this timestamp was drawn has been merged. */
  horizon = 0n;
  /** How often the horizon has risen. */
  rises = 0;
  /** The transaction across nodes that has committed here, and that all later entries must therefore follow. */
  blockedBy: string | undefined;
  #queue: EntryQueue = NO_ENTRIES;
  #from: NodeProgress;
  #merged: Position;
  #latest: Entry | undefined;
  #needed: Landmark | undefined;
  /** After a restart, a branch has no changes until it has been read again. */
  readonly #prepared = new Map<string, { readonly landmark: Landmark; readonly changes?: Changes }>();

  constructor(progress: NodeProgress, queue: EntryQueue) {
    this.nodeId = progress.nodeId;
    this.#from = progress;
    this.#merged = progress.merged;
    this.restart(progress, queue);
  }

  get progress(): NodeProgress {
    const prepared = Array.from(this.#prepared, ([transactionId, { landmark }]) => ({ ...landmark, transactionId }));
    const latest = this.#latest ? landmarkOf(this.#latest) : this.#from.latest;
    return { ...this.#from, merged: this.#merged, latest, needed: this.#needed, prepared };
  }

  /** Forgets all but the progress. The queue must begin at its `replayStart`. */
  restart(progress: NodeProgress, queue: EntryQueue): void {
    for (const { changes } of this.#prepared.values()) changes?.discard();
    this.#prepared.clear();
    for (const landmark of progress.prepared) this.#prepared.set(landmark.transactionId, { landmark });
    this.horizon = 0n;
    this.blockedBy = this.#latest = undefined;
    this.#queue = queue;
    this.#from = progress;
    this.#merged = progress.merged;
    this.#needed = progress.needed;
  }

  /** Passes the entries that need no place in the global order, and returns the commit that is next, if any. */
  nextCommit(): Commit | undefined {
    this.blockedBy = undefined;
    for (let entry = this.#queue.head; entry; entry = this.#queue.head) {
      if (comparePositions(entry.end, this.#merged) <= 0) {
        this.#replay(entry);
        continue;
      }
      if (entry.stamp > this.horizon) {
        this.horizon = entry.stamp;
        this.rises++;
      }
      if (entry.kind === 'commit') return entry;
      if (entry.kind === 'prepare') this.#hold(entry);
      if (entry.kind === 'outcome' && this.#prepared.has(entry.transactionId)) {
        if (entry.committed) {
          this.blockedBy = entry.transactionId;
          return undefined;
        }
        this.dropBranch(entry.transactionId);
      }
      this.pass(entry);
    }
    return undefined;
  }

  /** For a blocked lane: whether a branch of this commit lies behind the block. Undefined until more has been read. */
  hidesBranchOf({ decides, stamp }: Commit): boolean | undefined {
    if (decides === undefined || this.#prepared.has(decides)) return false;
    const isBranch = (entry: Entry): boolean => entry.kind === 'prepare' && entry.transactionId === decides;
    const found = this.#queue.find((entry) => isBranch(entry) || entry.stamp >= stamp);
    if (found) return isBranch(found);
    return this.#queue.isFull ? false : undefined;
  }

  /** Moves past the entry that is next. */
  pass(entry: Entry): void {
    this.#merged = entry.end;
    if (entry.stamp > 0n || changesOf(entry)) this.#latest = entry;
    if (entry.kind === 'commit') this.#needed = landmarkOf(entry);
    this.#queue.shift();
  }

  /** Undefined if the transaction changed nothing here. */
  takeBranch(transactionId: string): Changes | undefined {
    const branch = this.#prepared.get(transactionId);
    if (!branch) return undefined;
    this.#prepared.delete(transactionId);
    const { landmark, changes } = branch;
    if (!this.#needed || comparePositions(landmark.start, this.#needed.start) > 0) this.#needed = landmark;
    return changes;
  }

  dropBranch(transactionId: string): void {
    this.#prepared.get(transactionId)?.changes?.discard();
    this.#prepared.delete(transactionId);
  }

  #hold(entry: Extract<Entry, { kind: 'prepare' }>): void {
    this.#prepared.set(entry.transactionId, { landmark: landmarkOf(entry), changes: entry.changes });
  }

  #replay(entry: Entry): void {
    if (entry.kind === 'prepare' && this.#prepared.has(entry.transactionId)) {
      this.#hold(entry);
    } else {
      changesOf(entry)?.discard();
    }
    this.#queue.shift();
  }
}
