import { comparePositions, describePosition, FIRST_OFFSET, type Position } from '../../../binlog/codec/position.js';
import { TaskError } from '../../errors.js';
import type { EventGroup, Work } from './event-groups.js';

interface LogAccess {
  /** Oldest first. */
  files(): Promise<string[]>;
  stream(from: Position): AsyncIterable<readonly EventGroup[]>;
}

/**
 * Holds the rows of XA transactions between their prepare and their outcome. One that was prepared before the reader
 * started, and so before a snapshot or a checkpoint, is fetched from the earlier log when it commits.
 */
export class PreparedWork {
  readonly #held = new Map<string, Work | undefined>();
  /** The XIDs whose latest prepare has been seen, or no longer matters. Only of the log that was read backwards. */
  readonly #searched = new Set<string>();
  /** Nothing before here has been read. */
  #horizon: Position;

  constructor(
    private readonly log: LogAccess,
    from: Position,
  ) {
    this.#horizon = from;
  }

  /** What commits with this group. */
  async settle({ kind, xid = '', work }: EventGroup): Promise<Work | undefined> {
    if (kind === 'commit') return work;
    if (kind === 'prepare') return void this.#held.set(xid, work);
    while (kind === 'xa-commit' && !this.#held.has(xid)) await this.#readFurtherBack(xid);
    const prepared = this.#held.get(xid);
    this.#held.delete(xid);
    return kind === 'xa-commit' ? prepared : void prepared?.rows.discard();
  }

  close(): void {
    for (const work of this.#held.values()) work?.rows.discard();
  }

  async #readFurtherBack(sought: string): Promise<void> {
    const until = this.#horizon;
    const starts = (await this.log.files()).map((file) => ({ file, offset: FIRST_OFFSET }));
    const from = starts.findLast((start) => comparePositions(start, until) < 0);
    if (!from) {
      throw new TaskError(
        `the XA transaction ${sought} was prepared before ${describePosition(until)}, in a log that the source no ` +
          'longer has; release the task and start it again',
      );
    }
    for (const [xid, work] of await this.#undecidedBetween(from, until)) {
      if (this.#held.has(xid) || this.#searched.has(xid)) work?.rows.discard();
      else this.#held.set(xid, work);
      this.#searched.add(xid);
    }
    this.#horizon = from;
  }

  async #undecidedBetween(from: Position, until: Position): Promise<Map<string, Work | undefined>> {
    const undecided = new Map<string, Work | undefined>();
    for await (const groups of this.log.stream(from)) {
      for (const { kind, xid = '', work, end } of groups) {
        const isInside = comparePositions(end, until) <= 0;
        if (isInside && kind !== 'commit') {
          undecided.get(xid)?.rows.discard();
          undecided.delete(xid);
        }
        if (isInside && kind === 'prepare') undecided.set(xid, work);
        else work?.rows.discard();
      }
      if (groups.some(({ end }) => comparePositions(end, until) >= 0)) break;
    }
    return undecided;
  }
}
