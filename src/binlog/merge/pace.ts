import type { Lane } from './lane.js';

/** How long commits are gathered for one sync, and how long a quiet node is given before it is made to log a beat. */
const TICK_MS = 20;
/** The same while the nodes need no beats. Each tick costs two syncs here and a commit on the meta node. */
const BUSY_TICK_MS = 100;
/** A node whose log has brought this many new timestamps in one tick will soon bring another by itself. */
const LIVELY_STAMPS = 3;
/** Two fit in a busy tick. */
const NAP_MS = 45;
/** More than this in one go may be a backlog, which a nap would slow. */
const TRICKLE_BYTES = 128 * 1024;

type Paced = Pick<Lane, 'horizon' | 'rises'>;

/** Trades a little of the log's delay for less work, when there is much to merge. */
export class Pace {
  isBusy = false;
  readonly #risesAtTick = new WeakMap<Paced, number>();
  readonly #bed = new Int32Array(new SharedArrayBuffer(4));

  get tickMs(): number {
    return this.isBusy ? BUSY_TICK_MS : TICK_MS;
  }

  /** Returns the lanes that need a beat in order to reach the stamp. `urgent` says that somebody is waiting. */
  tick<T extends Paced>(lanes: readonly T[], stamp: bigint, urgent: boolean): T[] {
    const lively = lanes.filter((lane) => lane.rises - (this.#risesAtTick.get(lane) ?? 0) >= LIVELY_STAMPS);
    const behind = lanes.filter((lane) => lane.horizon < stamp && (urgent || !lively.includes(lane)));
    for (const lane of lanes) this.#risesAtTick.set(lane, lane.rises);
    this.isBusy = lively.length > 0 && behind.length === 0 && !urgent;
    return behind;
  }

  /** Blocks the thread, so that it wakes for many commits at once and not for each. */
  napAfter(bytesRead: number): void {
    if (this.isBusy && bytesRead < TRICKLE_BYTES) Atomics.wait(this.#bed, 0, 0, NAP_MS);
  }
}
