import { UTF8MB4 } from '../charset/charset.js';
import { DEADLOCK } from '../errors/mysql-errors.js';
import { valueWithin } from './background.js';
import type { Branch } from './branch.js';
import { FENCE_RETENTION_MS, insertDecision, type Outcome } from './decision-log.js';
import { commitFailed, hasCode, nodeLeaving, outcomeUnknown } from './errors.js';
import type { Interruption } from './interruption.js';
import type { Grant } from './peers/hold-messages.js';
import type { Services } from './services.js';
import type { Transaction } from './transaction.js';
import type { Xid } from './xid.js';

/** The failpoints of a commit across nodes, in order. Those named for a branch pass its node's id. */
export const COMMIT_STEPS = [
  'commit.started',
  'commit.branch-prepared',
  'commit.prepared',
  'commit.decision-written',
  'commit.gate-entered',
  'commit.decided',
  'commit.branch-committed',
  'commit.finished',
] as const;

/** The failpoints of a commit on one node. */
export const ONE_PHASE_STEPS = ['commit.one-phase-started', 'commit.one-phase-finished'] as const;

type Step = (typeof COMMIT_STEPS)[number] | (typeof ONE_PHASE_STEPS)[number];

/** How long a client waits for the home node to say what became of a commit that it did not confirm. */
const ASK_HOME_MS = 2000;

interface Follower {
  readonly branch: Branch;
  readonly xid: Xid;
}

/** Commits and ends the transaction. An error says either that it was rolled back, or that the outcome is unknown. */
export async function commitTransaction(
  services: Services,
  transaction: Transaction,
  interruption: Interruption,
): Promise<void> {
  try {
    const failure = transaction.check();
    if (failure) throw failure;
    const writers = [...transaction.branches.values()].filter((branch) => branch.changed);
    const { home } = transaction;
    if (!home || writers.length === 0) return;
    // Even a lone XA branch prepares: after a crash, MariaDB can bring back a confirmed XA COMMIT ONE PHASE as a
    // prepared branch, which recovery would roll back for want of a decision.
    await services.readLock.commits.pass(interruption, () =>
      writers.some((branch) => branch !== home)
        ? new SpanningCommit(services, transaction, home, writers).run(interruption)
        : commitOnePhase(services, home, interruption),
    );
  } finally {
    // Branches that only locked end last, so that whoever gets their locks next sees the commit.
    await transaction.end();
  }
}

function reach({ failpoints }: Services, step: Step, detail?: string): void | Promise<void> {
  return failpoints.reach(step, detail);
}

async function commitOnePhase(services: Services, branch: Branch, interruption: Interruption): Promise<void> {
  let hold: Grant;
  try {
    await reach(services, 'commit.one-phase-started', branch.node.id);
    hold = await services.commitGate.enter('local-commit', [branch.node], interruption);
  } catch (error) {
    throw commitFailed(error);
  }
  const sent = !branch.connection.closed;
  try {
    await branch.commit();
  } catch (error) {
    throw !sent || hasCode(error, DEADLOCK) ? commitFailed(error) : outcomeUnknown(branch.node, error);
  } finally {
    hold.release();
  }
  await reach(services, 'commit.one-phase-finished', branch.node.id);
}

/** The followers prepare. The home branch then commits with a decision row, and that commit decides for all. */
class SpanningCommit {
  readonly #followers: Follower[] = [];

  constructor(
    private readonly services: Services,
    private readonly transaction: Transaction,
    private readonly home: Branch,
    private readonly writers: readonly Branch[],
  ) {
    for (const branch of writers) if (branch.xid) this.#followers.push({ branch, xid: branch.xid });
  }

  async run(interruption: Interruption): Promise<void> {
    for (const { xid } of this.#followers) this.services.recovery.claim(xid);
    let hold: Grant | undefined;
    try {
      await this.#prepare(interruption);
      const nodes = this.writers.map(({ node }) => node);
      const purpose = nodes.length > 1 ? 'spanning-commit' : 'local-commit';
      hold = await this.services.commitGate.enter(purpose, nodes, interruption);
      await reach(this.services, 'commit.gate-entered');
      const failure = this.transaction.check();
      if (failure) throw failure;
    } catch (error) {
      hold?.release();
      await this.#abort();
      throw commitFailed(error);
    }
    try {
      await this.#decide();
      hold.release(this.home.node);
      await this.#commitFollowers(hold);
    } finally {
      hold.release();
    }
    await reach(this.services, 'commit.finished');
  }

  async #prepare(interruption: Interruption): Promise<void> {
    const { services, home } = this;
    const startedAt = Date.now();
    await reach(services, 'commit.started');
    const leaver = [home, ...this.writers].find(({ node }) => !services.nodes.includes(node));
    if (leaver) throw nodeLeaving(leaver.node);
    const prepares = this.#followers.map(async ({ branch, xid }) => {
      await branch.prepare(xid);
      await reach(services, 'commit.branch-prepared', branch.node.id);
    });
    for (const result of await Promise.allSettled(prepares)) if (result.status === 'rejected') throw result.reason;
    await reach(services, 'commit.prepared');
    // The binlog's merge takes a timestamp as high as the decision's for proof that it has read the prepares.
    await services.links.catchUp(interruption);

    // The commit cannot be pipelined behind this insert, since it must not run if recovery's abort row came first.
    home.locking = true;
    const decision = insertDecision(home.node, {
      transactionId: this.transaction.id,
      outcome: 'commit',
      timestamp: services.clock.next(),
      participants: this.writers.map(({ node }) => node.id),
    });
    await home.run(UTF8MB4.encode(decision));
    // After such a stall, an abort row may have come and been purged again.
    if (Date.now() - startedAt > FENCE_RETENTION_MS / 2) throw new Error('preparing took too long');
    await reach(services, 'commit.decision-written');
  }

  /** Returns only if the transaction has committed. */
  async #decide(): Promise<void> {
    try {
      await this.home.commit();
    } catch (error) {
      const outcome = await this.#askHome();
      if (outcome === 'commit') return;
      if (outcome === 'abort') {
        await this.#abort();
        throw commitFailed(error);
      }
      for (const { branch } of this.#followers) branch.connection.destroy();
      const xids = this.#followers.map(({ xid }) => xid);
      void this.services.recovery.adoptUndecided(this.home.node, this.transaction.id, xids);
      throw outcomeUnknown(this.home.node, error);
    }
  }

  async #askHome(): Promise<Outcome | undefined> {
    const xid = this.#followers[0]?.xid;
    return xid && valueWithin(ASK_HOME_MS, this.services.recovery.outcomeOf(xid));
  }

  async #commitFollowers(hold: Grant): Promise<void> {
    const { services } = this;
    try {
      await reach(services, 'commit.decided');
    } catch {
      for (const follower of this.#followers) this.#handOver(follower, 'commit');
      return;
    }
    await Promise.allSettled(
      this.#followers.map(async (follower) => {
        await this.#finish(follower, 'commit');
        hold.release(follower.branch.node);
        await reach(services, 'commit.branch-committed', follower.branch.node.id);
      }),
    );
  }

  async #abort(): Promise<void> {
    await Promise.all(this.#followers.map((follower) => this.#finish(follower, 'abort')));
  }

  async #finish(follower: Follower, outcome: Outcome): Promise<void> {
    try {
      await (outcome === 'commit' ? follower.branch.commit() : follower.branch.rollback());
      this.services.recovery.settled(follower.xid);
    } catch {
      this.#handOver(follower, outcome);
    }
  }

  /** Only once its own connection is gone can a prepared branch be settled from another. */
  #handOver({ branch, xid }: Follower, outcome: Outcome): void {
    branch.connection.destroy();
    this.services.recovery.adopt(xid, outcome);
  }
}
