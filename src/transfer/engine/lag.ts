import { setTimeout as sleep } from 'node:timers/promises';
import type { Commit, LogPosition } from '../model/change.js';
import type { Feed } from '../sources/source.js';

interface Sighting {
  readonly at: number;
  readonly head: LogPosition;
}

const HEARTBEAT_MS = 500;
const MAX_SIGHTINGS = 1000;

/**
 * Measures lag without writing to the source. A heartbeat asks where its log ends; once the task has applied that much,
 * the destination is as fresh as the heartbeat was. Only an older backlog is dated by the source's own clock.
 */
export class LagMeter {
  #sightings: Sighting[] = [];
  #freshAsOf: number | undefined;
  #isMeasured = false;
  #isLevel = false;

  get lagMs(): number | undefined {
    if (this.#freshAsOf === undefined) return undefined;
    return this.#isLevel ? 0 : Math.max(1, Date.now() - this.#freshAsOf);
  }

  /** Runs until the signal aborts. `level` is called whenever nothing is left to apply. */
  async watch(feed: Feed, position: () => LogPosition, level: () => void, signal: AbortSignal): Promise<void> {
    try {
      for (;;) {
        const at = Date.now();
        const head = await feed.head();
        this.#freshAsOf ??= at;
        if (this.#sightings.length === MAX_SIGHTINGS) this.#sightings = this.#sightings.filter((_, index) => index % 2);
        this.#sightings.push({ at, head });
        this.reached(feed, position());
        if (this.#isLevel) level();
        await sleep(HEARTBEAT_MS, undefined, { signal });
      }
    } finally {
      this.#isLevel = false;
    }
  }

  reached(feed: Feed, position: LogPosition, commit?: Commit): void {
    if (commit?.time && !this.#isMeasured) this.#freshAsOf = commit.time * 1000;
    for (let [first] = this.#sightings; first && !feed.isAfter(first.head, position); [first] = this.#sightings) {
      this.#freshAsOf = first.at;
      this.#isMeasured = true;
      this.#sightings.shift();
      if (this.#sightings.length === 0) this.#isLevel = true;
    }
    if (this.#sightings.length > 0) this.#isLevel = false;
  }
}
