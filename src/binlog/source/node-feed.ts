import { messageOf } from '../../errors/message.js';
import type { NodeOptions } from '../../nodes/node-options.js';
import { MalformedPacketError } from '../../protocol/payload-reader.js';
import { CorruptEventError } from '../codec/event.js';
import { comparePositions, describePosition, type Position } from '../codec/position.js';
import { Halt } from '../halt.js';
import { changesOf, type Entry } from './entry.js';
import { EntryReader, type SourceSettings } from './entry-reader.js';
import { EventStream, type LogEvent } from './event-stream.js';
import { isRefusal, pastTornEvent } from './log-scan.js';

export interface FeedSettings extends SourceSettings {
  /** The reader's own. A node ends the stream of an earlier reader with the same id. */
  readonly serverId: number;
  /** Of the server whose positions these are. By default, the first that answers. */
  readonly sourceId?: number;
}

export interface FeedOwner {
  /** There is a new entry, which takes about this much memory. */
  arrived(bytes: number): void;
  warn(message: string): void;
  /** The feed has stopped for good. */
  halted(halt: Halt): void;
  /** With this, the feed stops when it loses its server, rather than connect again. */
  interrupted?(cause: unknown): void;
}

export const RETRY_MS = 250;
const MAX_QUEUED_BYTES = 4 * 1024 * 1024;
/** What an entry counts for beyond its rows. */
const ENTRY_BYTES = 1024;

class OtherServer extends Error {}

/** A server's entries, each once and in order, over as many connections as it takes. It reads a bounded way ahead. */
export class NodeFeed {
  #queue: Entry[] = [];
  #taken = 0;
  #queuedBytes = 0;
  #stream: EventStream | undefined;
  #sourceId: number | undefined;
  #complaint: string | undefined;
  #retry: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(
    private readonly node: NodeOptions,
    private readonly settings: FeedSettings,
    /** The end of the latest entry. */
    private position: Position,
    private readonly owner: FeedOwner,
  ) {
    this.#sourceId = settings.sourceId;
    void this.#connect();
  }

  get head(): Entry | undefined {
    return this.#queue[this.#taken];
  }

  get isFull(): boolean {
    return this.#queuedBytes >= MAX_QUEUED_BYTES / 2;
  }

  find(isWanted: (entry: Entry) => boolean): Entry | undefined {
    for (let index = this.#taken; index < this.#queue.length; index++) {
      const entry = this.#queue[index] as Entry;
      if (isWanted(entry)) return entry;
    }
    return undefined;
  }

  shift(): void {
    const entry = this.#queue[this.#taken++];
    if (entry) this.#queuedBytes -= weightOf(entry);
    if (this.#taken * 2 >= this.#queue.length) {
      this.#queue = this.#queue.slice(this.#taken);
      this.#taken = 0;
    }
    if (!this.isFull) this.#stream?.resume();
  }

  /** Disconnects, and discards the entries that have not been taken. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#retry);
    this.#stream?.broken(undefined);
    for (const entry of this.#queue.splice(this.#taken)) changesOf(entry)?.discard();
  }

  async #connect(): Promise<void> {
    const reader = new EntryReader(this.settings, this.position);
    let greeted = false;
    const ended = (cause: unknown): void => {
      reader.abandon();
      this.#stream = undefined;
      if (!this.#stopped) this.#recover(cause);
    };
    const event = (logged: LogEvent): void => {
      if (!greeted) this.#checkSource(logged.header.serverId);
      greeted = true;
      this.#accept(reader.read(logged));
    };
    try {
      this.#stream = await EventStream.open(this.node, this.settings.serverId, this.position, { event, ended });
      if (this.#stopped) this.stop();
      else if (this.#queuedBytes < MAX_QUEUED_BYTES) this.#stream.resume();
    } catch (error) {
      ended(error);
    }
  }

  #checkSource(id: number): void {
    this.#sourceId ??= id;
    if (id !== this.#sourceId) throw new OtherServer(`server ${id} has taken the place of server ${this.#sourceId}`);
  }

  #accept(entry: Entry | undefined): void {
    if (!entry) return;
    if (this.#stopped || comparePositions(entry.end, this.position) <= 0) {
      changesOf(entry)?.discard();
      return;
    }
    this.position = entry.end;
    this.#complaint = undefined;
    this.#queue.push(entry);
    this.#queuedBytes += weightOf(entry);
    if (this.#queuedBytes >= MAX_QUEUED_BYTES) this.#stream?.pause();
    this.owner.arrived(weightOf(entry));
  }

  #recover(cause: unknown): void {
    const { owner } = this;
    const reason = messageOf(cause);
    const failure = `Cannot read the log of node '${this.node.id}' from ${describePosition(this.position)}`;
    const next = pastTornEvent(cause, this.position);
    if (next) this.position = next;
    else if (isUnreadable(cause)) return void owner.halted(new Halt(`${failure}: ${reason}`));
    else if (isRefusal(cause)) return void owner.halted(new Halt(`${failure}, which may have been purged: ${reason}`));
    else if (owner.interrupted) return void owner.interrupted(cause);
    else if (cause instanceof OtherServer) return void owner.halted(new Halt(`${failure}: ${reason}`));
    if (reason !== this.#complaint) owner.warn(`${failure}, and will keep trying: ${reason}`);
    this.#complaint = reason;
    this.#retry = setTimeout(() => void this.#connect(), RETRY_MS);
  }
}

export function isUnreadable(cause: unknown): cause is Error {
  return cause instanceof Halt || cause instanceof CorruptEventError || cause instanceof MalformedPacketError;
}

function weightOf(entry: Entry): number {
  return ENTRY_BYTES + (changesOf(entry)?.bytes ?? 0);
}
