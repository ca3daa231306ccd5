import { noSuchSavepoint, tooManySavepoints } from './errors.js';

const MAX_SAVEPOINTS = 10_000;

/** The client's savepoints. Each stands for a moment, a number that rises. Their names never reach a node. */
export class Savepoints {
  readonly #live: { readonly key: string; readonly moment: number }[] = [];
  #clock = 0;

  /** The moment of the newest savepoint, or 0. */
  get newest(): number {
    return this.#live.at(-1)?.moment ?? 0;
  }

  set(name: string): void {
    const key = name.toLowerCase();
    const older = this.#live.findLastIndex((savepoint) => savepoint.key === key);
    if (older >= 0) this.#live.splice(older, 1);
    if (this.#live.length === MAX_SAVEPOINTS) throw tooManySavepoints(MAX_SAVEPOINTS);
    this.#live.push({ key, moment: ++this.#clock });
  }

  /** Drops the later savepoints, and returns this one's moment. */
  rewindTo(name: string): number {
    this.#live.length = this.#indexOf(name) + 1;
    return this.newest;
  }

  release(name: string): void {
    this.#live.length = this.#indexOf(name);
  }

  /** Whether a savepoint has a moment above `after` and up to `until`. */
  anyBetween(after: number, until: number): boolean {
    return (this.#live.findLast(({ moment }) => moment <= until)?.moment ?? 0) > after;
  }

  #indexOf(name: string): number {
    const key = name.toLowerCase();
    const index = this.#live.findLastIndex((savepoint) => savepoint.key === key);
    if (index < 0) throw noSuchSavepoint(name);
    return index;
  }
}

/**
 * The savepoints that exist on one branch. One is set only ahead of a write, and then serves every client savepoint
 * since the branch's previous one. That is how a node honours savepoints from before it joined.
 */
export class BranchSavepoints {
  readonly #moments: number[] = [];

  /** The name of the savepoint to set ahead of a write, if one is needed. Names are reused, so few stay on the node. */
  beforeWrite(savepoints: Savepoints): string | undefined {
    const moments = this.#moments;
    if (savepoints.newest <= (moments.at(-1) ?? 0)) return undefined;
    while (moments.length > 0 && !savepoints.anyBetween(moments.at(-2) ?? 0, moments.at(-1) ?? 0)) moments.pop();
    return `floe_${moments.push(savepoints.newest) - 1}`;
  }

  /** The name of the savepoint to roll back to, unless the branch has not written since that moment. */
  rewindTo(moment: number): string | undefined {
    const index = this.#moments.findIndex((candidate) => candidate >= moment);
    if (index < 0) return undefined;
    this.#moments.length = index + 1;
    return `floe_${index}`;
  }
}
