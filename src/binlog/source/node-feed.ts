import { NodeError } from '../../nodes/errors.js';
import type { NodeOptions } from '../../nodes/node-options.js';
import { MalformedPacketError } from '../../protocol/payload-reader.js';
import { CorruptEventError } from '../codec/event.js';
import { comparePositions, describePosition, FIRST_OFFSET, nextFile, type Position } from '../codec/position.js';
import { Halt } from '../halt.js';
import { changesOf, type Entry } from './entry.js';
import { EntryReader, type SourceSettings } from './entry-reader.js';
import { EventStream, type LogEvent } from './event-stream.js';

export interface FeedOwner {
  /** There are new entries. */
  arrived(): void;
  warn(message: string): void;
  /** The feed has stopped for good. */
  halted(halt: Halt): void;
}

const MAX_QUEUED_BYTES = 4 * 1024 * 1024;
/** What an entry counts for beyond its rows. */
const ENTRY_BYTES = 1024;
const RETRY_MS = 250;
const CANNOT_READ_LOG = 1236;
const TORN_EVENT = /truncated in the middle of event/;

/** A node's entries, each once and in order, over as many connections as it takes. It reads a bounded way ahead. */
export class NodeFeed {
  #queue: Entry[] = [];
  #taken = 0;
  #queuedBytes = 0;
  #stream: EventStream | undefined;
  #complaint: string | undefined;

  constructor(
    private readonly node: NodeOptions,
    private readonly settings: SourceSettings & { readonly serverId: number },
    /** The end of the latest entry. */
    private position: Position,
    private readonly owner: FeedOwner,
  ) {
    void this.#connect();
  }

  get head(): Entry | undefined {
    return this.#queue[this.#taken];
  }

  shift(): void {
    const entry = this.#queue[this.#taken++];
    if (entry) this.#queuedBytes -= weightOf(entry);
    if (this.#taken * 2 >= this.#queue.length) {
      this.#queue = this.#queue.slice(this.#taken);
      this.#taken = 0;
    }
    if (this.#queuedBytes < MAX_QUEUED_BYTES / 2) this.#stream?.resume();
  }

  async #connect(): Promise<void> {
    const reader = new EntryReader(this.settings, this.position);
    const ended = (cause: unknown): void => {
      reader.abandon();
      this.#stream = undefined;
      this.#recover(cause);
    };
    const event = (logged: LogEvent): void => this.#accept(reader.read(logged));
    try {
      this.#stream = await EventStream.open(this.node, this.settings.serverId, this.position, { event, ended });
      if (this.#queuedBytes < MAX_QUEUED_BYTES) this.#stream.resume();
    } catch (error) {
      ended(error);
    }
  }

  #accept(entry: Entry | undefined): void {
    if (!entry) return;
    if (comparePositions(entry.end, this.position) <= 0) {
      changesOf(entry)?.discard();
      return;
    }
    this.position = entry.end;
    this.#complaint = undefined;
    this.#queue.push(entry);
    this.#queuedBytes += weightOf(entry);
    if (this.#queuedBytes >= MAX_QUEUED_BYTES) this.#stream?.pause();
    this.owner.arrived();
  }

  #recover(cause: unknown): void {
    const reason = cause instanceof Error ? cause.message : String(cause);
    const failure = `Cannot read the log of node '${this.node.id}' from ${describePosition(this.position)}`;
    const refused = cause instanceof NodeError && cause.code === CANNOT_READ_LOG;
    if (refused && TORN_EVENT.test(reason)) {
      // The node crashed while it wrote a transaction, rolled that back, and began a new file.
      this.position = { file: nextFile(this.position.file), offset: FIRST_OFFSET };
    } else if (refused) {
      this.owner.halted(new Halt(`${failure}, which may have been purged: ${reason}`));
      return;
    } else if (cause instanceof Halt || cause instanceof CorruptEventError || cause instanceof MalformedPacketError) {
      this.owner.halted(new Halt(`${failure}: ${reason}`));
      return;
    }
    if (reason !== this.#complaint) this.owner.warn(`${failure}, and will keep trying: ${reason}`);
    this.#complaint = reason;
    setTimeout(() => void this.#connect(), RETRY_MS);
  }
}

function weightOf(entry: Entry): number {
  return ENTRY_BYTES + (changesOf(entry)?.bytes ?? 0);
}
