import { ClaimIndex, type Claims } from './claims.js';

interface Ticket {
  readonly left: Promise<unknown>;
}

/** Lets statements with conflicting claims run one after another, in the order in which they came. */
export class JobQueue {
  readonly #tickets = new ClaimIndex<Ticket>();

  isFree(claims: Claims): boolean {
    return this.#tickets.conflicting(claims).next().done === true;
  }

  /** Takes its place in line before it returns. An abort ends the wait, not the work. */
  async inTurn<T>(claims: Claims, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const ahead = [...this.#tickets.conflicting(claims)].map(({ left }) => left);
    let leave = (): void => {};
    const ticket = {
      left: new Promise<void>((resolve) => {
        leave = resolve;
      }),
    };
    this.#tickets.add(ticket, claims);
    try {
      await unlessAborted(Promise.all(ahead), signal);
      return await work();
    } finally {
      this.#tickets.remove(ticket, claims);
      leave();
    }
  }
}

function unlessAborted(waited: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason);
    signal.addEventListener('abort', giveUp, { once: true });
    waited.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}
