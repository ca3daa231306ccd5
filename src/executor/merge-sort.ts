import type { NodeConnection } from '../nodes/node-connection.js';
import type { Sort } from '../planner/plan.js';
import type { RowFormat } from '../protocol/messages.js';
import { copyOf } from '../protocol/payload-writer.js';
import type { Combiner, ShardInput, Window } from './combiner.js';
import { compareKeys, type KeyValue } from './sort-key.js';
import { type SortLayout, sortLayout } from './sort-layout.js';
import type { RowQueue, Spool } from './spool.js';

/** How far a node may run ahead of the merge before Floe stops reading from it. */
const READ_AHEAD_BYTES = 512 * 1024;

const NO_ROW = Buffer.alloc(0);

interface Stream {
  readonly number: number;
  readonly queue: RowQueue;
  readonly connection: NodeConnection;
  ended: boolean;
  paused: boolean;
  /** The merge cannot go on until this stream has a row or has ended. */
  awaited: boolean;
  /** Its next row, without the keys. */
  payload: Buffer;
  start: number;
  end: number;
  keys: KeyValue[];
}

/**
 * Merges sorted streams. A node's shards answer one after the other on one connection, which is what keeps them in one
 * snapshot, so all but its last wait in the spool.
 */
export class MergeSort implements Combiner {
  readonly #streams: Stream[] = [];
  /** A binary heap of the streams that have a row ready. */
  readonly #ready: Stream[] = [];
  #awaited = 0;
  #layout: SortLayout | undefined;
  #previous: readonly KeyValue[] | undefined;
  #abandoned = false;
  #failure: unknown;
  #waitsForClient = false;
  #onProgress: (() => void) | undefined;

  constructor(
    private readonly plan: Sort,
    private readonly window: Window,
    private readonly spool: Spool,
    private readonly format: RowFormat,
  ) {}

  input(connection: NodeConnection, isLast: boolean): ShardInput {
    const number = this.#streams.length;
    const stream: Stream = {
      number,
      queue: this.spool.queue(),
      connection,
      ended: false,
      paused: false,
      awaited: true,
      payload: NO_ROW,
      start: 0,
      end: 0,
      keys: [],
    };
    this.#streams.push(stream);
    this.#awaited++;
    return {
      columns: (definitions) => this.#describe(definitions),
      row: (buffer, start, end) => {
        if (this.#abandoned || this.window.full) return;
        if (stream.awaited) {
          this.#offer(stream, buffer, start, end);
          return;
        }
        stream.queue.push(buffer, start, end);
        if (isLast && !stream.paused && stream.queue.bytes > READ_AHEAD_BYTES) this.#setPaused(stream, true);
      },
      end: () => {
        stream.ended = true;
        this.#setPaused(stream, false);
        if (!stream.awaited) return;
        this.#stopAwaiting(stream);
        this.#pump();
      },
    };
  }

  abandon(): void {
    this.#abandoned = true;
    for (const stream of this.#streams) this.#setPaused(stream, false);
  }

  finish(): Promise<void> | undefined {
    if (this.#waitsForClient) {
      return new Promise<void>((resolve) => {
        this.#onProgress = resolve;
      }).then(() => this.finish());
    }
    if (this.#failure) throw this.#failure;
    return undefined;
  }

  #describe(definitions: readonly Buffer[]): void {
    if (this.#layout) return;
    this.#layout = sortLayout(this.plan, definitions, this.format);
    this.window.columns(this.#layout.visible);
  }

  #setPaused(stream: Stream, paused: boolean): void {
    if (paused === stream.paused) return;
    stream.paused = paused;
    if (paused) stream.connection.pause();
    else stream.connection.resume();
  }

  #stopAwaiting(stream: Stream): void {
    stream.awaited = false;
    this.#awaited--;
  }

  /** Merges a row straight from the socket's buffer, and copies it only if it has to wait. */
  #offer(stream: Stream, buffer: Buffer, start: number, end: number): void {
    this.#stopAwaiting(stream);
    this.#load(stream, buffer, start, end);
    this.#siftUp(this.#ready.push(stream) - 1);
    try {
      this.#pump();
    } finally {
      if (!stream.awaited) {
        stream.payload = copyOf(buffer, stream.start, stream.end);
        stream.start = 0;
        stream.end = stream.payload.length;
      }
    }
  }

  /** Loads a stream's next row, if it has one yet. */
  #advance(stream: Stream): boolean {
    const { queue } = stream;
    const buffer = queue.shift();
    if (buffer) this.#load(stream, buffer, queue.start, queue.end);
    else if (!stream.ended) {
      stream.awaited = true;
      this.#awaited++;
    }
    return buffer !== undefined;
  }

  #load(stream: Stream, buffer: Buffer, start: number, end: number): void {
    if (!this.#layout) throw new Error('A row came before its columns');
    const { cutter } = this.#layout;
    stream.keys = this.#layout.cut(buffer, start, end);
    stream.payload = buffer;
    stream.start = cutter.start;
    stream.end = cutter.end;
  }

  #pump(): void {
    const ready = this.#ready;
    for (
      let first = ready[0];
      first && this.#awaited === 0 && !this.#abandoned && !this.#waitsForClient;
      first = ready[0]
    ) {
      if (this.window.full) this.abandon();
      else if (this.window.congested) this.#waitForClient();
      else {
        this.#emit(first);
        if (!this.#advance(first)) {
          const last = ready.pop();
          if (last && last !== first) ready[0] = last;
        }
        this.#siftDown(0);
        if (first.queue.bytes < READ_AHEAD_BYTES / 2) this.#setPaused(first, false);
      }
    }
    if (this.window.full) this.abandon();
  }

  #waitForClient(): void {
    this.#waitsForClient = true;
    this.window.whenDrained(() => {
      this.#waitsForClient = false;
      try {
        this.#pump();
      } catch (error) {
        this.#failure = error;
        this.abandon();
      }
      this.#onProgress?.();
    });
  }

  #emit({ payload, start, end, keys }: Stream): void {
    if (this.plan.distinct && this.#previous && compareKeys(this.plan.keys, this.#previous, keys) === 0) return;
    this.#previous = keys;
    this.window.row(payload, start, end);
  }

  /** Swaps two places of the heap if they are out of order. Ties go to the lower shard, so pages are repeatable. */
  #reorder(parent: number, child: number): boolean {
    const upper = this.#ready[parent];
    const lower = this.#ready[child];
    if (!upper || !lower || !this.#precedes(lower, upper)) return false;
    this.#ready[parent] = lower;
    this.#ready[child] = upper;
    return true;
  }

  #precedes(left: Stream, right: Stream): boolean {
    return (compareKeys(this.plan.keys, left.keys, right.keys) || left.number - right.number) < 0;
  }

  #siftUp(place: number): void {
    for (let child = place; child > 0 && this.#reorder((child - 1) >> 1, child); ) child = (child - 1) >> 1;
  }

  #siftDown(place: number): void {
    const left = this.#ready[2 * place + 1];
    const right = this.#ready[2 * place + 2];
    const child = 2 * place + (left && right && this.#precedes(right, left) ? 2 : 1);
    if (this.#reorder(place, child)) this.#siftDown(child);
  }
}
