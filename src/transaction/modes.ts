export type Isolation = 'READ UNCOMMITTED' | 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE';

export interface Mode {
  readonly isolation: Isolation;
  readonly readOnly: boolean;
}

/** What SET TRANSACTION has chosen for a session's coming transactions. */
export class Modes {
  #session: Mode = { isolation: 'REPEATABLE READ', readOnly: false };
  #next = this.#session;

  get session(): Mode {
    return this.#session;
  }

  get next(): Mode {
    return this.#next;
  }

  setSession(change: Partial<Mode>): void {
    this.#session = changed(this.#session, change);
    this.setNext(change);
  }

  setNext(change: Partial<Mode>): void {
    this.#next = changed(this.#next, change);
  }

  /** The mode of a transaction that starts now. */
  take(): Mode {
    const mode = this.#next;
    this.#next = this.#session;
    return mode;
  }
}

function changed(mode: Mode, { isolation = mode.isolation, readOnly = mode.readOnly }: Partial<Mode>): Mode {
  return { isolation, readOnly };
}
