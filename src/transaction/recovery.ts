import type { Logger } from 'pino';
import type { DataNode } from '../nodes/data-node.js';
import type { Background } from './background.js';
import { fixOutcome, type Outcome } from './decision-log.js';
import type { Gate } from './gate.js';
import { Interruption } from './interruption.js';
import type { TimestampClock } from './timestamp-clock.js';
import type { PreparedRow, Xid, XidScheme } from './xid.js';

interface RecoveryParts {
  readonly xids: XidScheme;
  readonly gate: Gate;
  readonly clock: TimestampClock;
  readonly background: Background;
  readonly logger: Logger;
}

/** What is known so far of a transaction's outcome. */
interface Verdict {
  outcome?: Outcome;
}

/** A node needs a moment to detach a prepared branch from a connection that has just closed. */
const DETACH_MS = 25;

async function readPrepared(node: DataNode): Promise<PreparedRow[]> {
  const rows = await node.control<{ formatID: string; gtrid_length: string; data: Buffer | string }>('XA RECOVER');
  return rows.map((row) => ({
    formatId: Number(row.formatID),
    gtridLength: Number(row.gtrid_length),
    data: row.data.toString('latin1'),
  }));
}

/** Settles the prepared branches that no running commit looks after, and keeps readers off their nodes until then. */
export class Recovery {
  /** The branches that a commit or recovery itself looks after, by XID. */
  readonly #claimed = new Map<string, Xid>();
  /** For each scan under way, the XIDs that were claimed at any time during it. */
  readonly #scans = new Set<Set<string>>();
  readonly #settling = new Set<Promise<void>>();

  constructor(private readonly parts: RecoveryParts) {}

  /** A commit calls this before it prepares a branch, and later either `settled` or `adopt`. */
  claim(xid: Xid): void {
    this.#claimed.set(xid.sql, xid);
    for (const scan of this.#scans) scan.add(xid.sql);
  }

  settled(xid: Xid): void {
    this.#claimed.delete(xid.sql);
  }

  /** Takes over a branch that may be prepared. Without an outcome, it asks the transaction's home. */
  adopt(xid: Xid, outcome?: Outcome): void {
    this.#takeOver(xid, { outcome });
  }

  /**
   * Takes over all the branches of a commit that its home did not confirm. While that node is down, no node shows any
   * part of the transaction, so readers need not be kept from the others.
   */
  adoptUndecided(xids: readonly Xid[]): void {
    const verdict: Verdict = {};
    for (const xid of xids) this.#takeOver(xid, verdict, () => !verdict.outcome && xid.home?.healthy === false);
  }

  /** Adopts the node's stray branches. Returns the ids of the transactions that may have an unsettled branch there. */
  async scan(node: DataNode, read: (node: DataNode) => Promise<PreparedRow[]> = readPrepared): Promise<Set<string>> {
    const claimed = new Set(this.#claimed.keys());
    this.#scans.add(claimed);
    try {
      const prepared = this.#recognise(node, await read(node));
      for (const xid of prepared) if (!claimed.has(xid.sql)) this.adopt(xid);
      const unsettled = [...prepared, ...this.#claimed.values()].filter((xid) => xid.node === node);
      return new Set(unsettled.map((xid) => xid.transactionId));
    } finally {
      this.#scans.delete(claimed);
    }
  }

  async outcomeOf({ home, transactionId }: Xid): Promise<Outcome> {
    if (!home) throw new Error('The node that holds its decision is not in the configuration');
    return fixOutcome(home, transactionId, this.parts.clock.next());
  }

  /** Resolves when the branches adopted so far are settled. */
  async drained(): Promise<void> {
    await Promise.all(this.#settling);
  }

  #recognise(node: DataNode, rows: readonly PreparedRow[]): Xid[] {
    return rows.flatMap((row) => this.parts.xids.recognise(node, row) ?? []);
  }

  #takeOver(xid: Xid, verdict: Verdict, invisible?: () => boolean): void {
    this.claim(xid);
    const awaited = verdict.outcome ? '' : ` until node '${xid.home?.id ?? '(not configured)'}' tells its outcome`;
    const description = `a transaction is in doubt${awaited}`;
    const hold = verdict.outcome === 'abort' ? undefined : this.parts.gate.shut(xid.node, description, invisible);
    const settling = this.#settle(xid, verdict).then(() => {
      this.settled(xid);
      this.#settling.delete(settling);
      hold?.release();
    });
    this.#settling.add(settling);
  }

  async #settle(xid: Xid, verdict: Verdict): Promise<void> {
    const { background, gate, logger } = this.parts;
    if (!(await background.pause(DETACH_MS))) return;
    await background.retry(`settle transaction ${xid.transactionId} on node '${xid.node.id}'`, async () => {
      verdict.outcome ??= await this.outcomeOf(xid);
      const { outcome } = verdict;
      // Waits for any snapshot that was let in while the transaction was invisible.
      (await gate.enter({ purpose: 'spanning-commit', nodes: [xid.node] }, new Interruption())).release();
      await this.#finish(xid, outcome);
      logger.info({ transaction: xid.transactionId, node: xid.node.id, outcome }, 'Settled a branch');
    });
  }

  async #finish(xid: Xid, outcome: Outcome): Promise<void> {
    try {
      await xid.node.control(`XA ${outcome === 'commit' ? 'COMMIT' : 'ROLLBACK'} ${xid.sql}`);
    } catch (error) {
      // "Unknown XID" is the answer both for a settled branch and for one whose old connection is still open.
      const prepared = this.#recognise(xid.node, await readPrepared(xid.node));
      if (prepared.some(({ sql }) => sql === xid.sql)) throw error;
    }
  }
}
