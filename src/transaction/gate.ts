import type { DataNode } from '../nodes/data-node.js';
import { gateTimeout } from './errors.js';
import { type Purpose, RULES } from './gate-rules.js';
import type { Interruption } from './interruption.js';

export interface GateRequest {
  readonly purpose: Exclude<Purpose, 'doubt'>;
  readonly nodes: readonly DataNode[];
  /** Held too, unless something is stuck there. */
  readonly optional?: readonly DataNode[];
  /** Waits only for those inside, and not behind other waiters. */
  readonly outOfTurn?: boolean;
  /** Called when a reader loses its hold on a node. What it reads there from then on may be torn. */
  readonly revoked?: (node: DataNode) => void;
}

export interface Hold {
  /** Those not yet released. */
  readonly nodes: ReadonlySet<DataNode>;
  /** Without a node, releases all. Releasing twice is harmless. */
  release(node?: DataNode): void;
}

interface Holder extends Hold {
  readonly purpose: Purpose;
  readonly order: number;
  readonly since: number;
  readonly description: string;
  readonly revoked?: (node: DataNode) => void;
}

type Terms = Pick<Holder, 'description' | 'revoked'>;

interface Ticket {
  readonly request: GateRequest;
  readonly order: number;
  readonly nodes: Set<DataNode>;
  /** Counted in ticks, so that a stall of the event loop is not blamed on a holder. */
  waitedMs: number;
}

interface Waiter extends Ticket {
  admit(hold: Hold): void;
  reject(error: unknown): void;
}

interface Lane {
  /** Oldest first. */
  readonly holders: Readonly<Record<Purpose, Set<Holder>>>;
  /** The purposes of the waiters that later arrivals must not overtake. */
  readonly queued: Set<Purpose>;
}

const TICK_MS = 50;
/** A write that has run this long is probably waiting for a row lock, perhaps one of the pin's own transaction. */
const SLOW_WRITE_MS = 100;
/** From then on, a waiter holds others up only on the nodes that hold it up. */
const STALLED_MS = 500;
/** How long a reader may hold up a commit, and how long a stuck holder is waited for on an optional node. */
const PATIENCE_MS = 1000;
/** How long anyone waits for a branch in doubt. */
const DOUBT_WAIT_MS = 5000;
/** How long anyone waits for work that is merely slow, such as the commit of a huge transaction. */
const LONGEST_WAIT_MS = 60_000;

function isStuck({ purpose, since, nodes }: Holder): boolean {
  if (performance.now() - since < PATIENCE_MS) return false;
  return purpose === 'doubt' || [...nodes].some((node) => !node.responsive);
}

/**
 * Keeps snapshots from opening while a commit is between its first and last node. Each node is held and released by
 * itself, so trouble on one leaves the others alone. The two sides take turns, and each turn admits all who wait.
 * This is one proxy's gate: commits pass it through `CommitGate`.
 */
export class Gate {
  readonly #lanes = new WeakMap<DataNode, Lane>();
  readonly #queuedLanes = new Set<Lane>();
  readonly #waiters = new Set<Waiter>();
  #order = 0;
  #ticker: NodeJS.Timeout | undefined;

  /** Whether the node shows every commit that any other node shows. */
  isSettled(node: DataNode): boolean {
    const { holders } = this.#lane(node);
    return holders['spanning-commit'].size === 0 && holders.doubt.size === 0;
  }

  /** Waits until each of the nodes shows the commits that any node shows now. */
  async pass(nodes: readonly DataNode[], interruption: Interruption): Promise<void> {
    if (nodes.every((node) => this.isSettled(node))) return;
    (await this.enter({ purpose: 'read', nodes }, interruption)).release();
  }

  tryEnter(request: GateRequest): Hold | undefined {
    const ticket = this.#ticket(request);
    return this.#mayEnter(ticket) ? this.#admit(ticket) : undefined;
  }

  enter(request: GateRequest, interruption: Interruption): Promise<Hold> {
    const ticket = this.#ticket(request);
    if (this.#mayEnter(ticket)) return Promise.resolve(this.#admit(ticket));
    return interruption.wait<Hold>((admit, reject) => {
      // Spelled out, as a spread here calls into the runtime.
      const waiter = { request, order: ticket.order, nodes: ticket.nodes, waitedMs: 0, admit, reject };
      this.#waiters.add(waiter);
      this.#queue(waiter);
      this.#ticker ??= setInterval(() => this.#tick(), TICK_MS);
      return () => {
        this.#waiters.delete(waiter);
        this.#admitWaiters();
      };
    });
  }

  /** Keeps readers off the nodes from this moment. */
  shut(nodes: readonly DataNode[], description: string): Hold {
    return this.#hold('doubt', new Set(nodes), { description });
  }

  #lane(node: DataNode): Lane {
    let lane = this.#lanes.get(node);
    if (!lane) {
      const holders = Object.fromEntries(Object.keys(RULES).map((purpose) => [purpose, new Set<Holder>()]));
      lane = { holders: holders as Lane['holders'], queued: new Set() };
      this.#lanes.set(node, lane);
    }
    return lane;
  }

  #ticket(request: GateRequest): Ticket {
    const nodes = new Set(request.optional ? [...request.nodes, ...request.optional] : request.nodes);
    const ticket = { request, order: ++this.#order, nodes, waitedMs: 0 };
    this.#dropStuckNodes(ticket);
    return ticket;
  }

  #dropStuckNodes(ticket: Ticket): void {
    for (const node of ticket.request.optional ?? []) {
      const obstacle = this.#obstacle(ticket, node);
      if (obstacle && isStuck(obstacle)) ticket.nodes.delete(node);
    }
  }

  #obstacle({ request, order }: Ticket, node: DataNode): Holder | undefined {
    const { holders } = this.#lane(node);
    const rule = RULES[request.purpose];
    for (const purpose of rule.excludes) {
      for (const holder of holders[purpose]) {
        if (purpose !== 'write' || performance.now() - holder.since < SLOW_WRITE_MS) return holder;
      }
    }
    for (const purpose of rule.follows) {
      const oldest = holders[purpose].values().next().value;
      if (oldest && oldest.order < order) return oldest;
    }
    return undefined;
  }

  #isBlocked(ticket: Ticket, node: DataNode): boolean {
    if (this.#obstacle(ticket, node)) return true;
    if (ticket.request.outOfTurn) return false;
    const { queued } = this.#lane(node);
    return queued.size > 0 && RULES[ticket.request.purpose].excludes.some((purpose) => queued.has(purpose));
  }

  #mayEnter(ticket: Ticket): boolean {
    for (const node of ticket.nodes) if (this.#isBlocked(ticket, node)) return false;
    return true;
  }

  #queue(waiter: Waiter): void {
    const nodes = [...waiter.nodes];
    // A doubt may last, and holding back commits would not end it sooner.
    if (nodes.some((node) => this.#obstacle(waiter, node)?.purpose === 'doubt')) return;
    for (const node of nodes) {
      if (waiter.waitedMs < STALLED_MS || this.#isBlocked(waiter, node)) {
        const lane = this.#lane(node);
        lane.queued.add(waiter.request.purpose);
        this.#queuedLanes.add(lane);
      }
    }
  }

  #admit({ request: { purpose, revoked }, nodes }: Ticket): Hold {
    return this.#hold(purpose, nodes, { description: RULES[purpose].description, revoked });
  }

  #hold(purpose: Purpose, nodes: Set<DataNode>, { description, revoked }: Terms): Holder {
    const release = (only?: DataNode): void => {
      for (const node of only ? [only] : nodes) {
        if (!nodes.delete(node)) continue;
        const { holders } = this.#lane(node);
        holders[purpose].delete(holder);
        // A slow write that pins did not wait for has committed under them.
        if (purpose === 'write') for (const pin of holders.pin) this.#revoke(pin, node);
      }
      if (this.#waiters.size > 0) this.#admitWaiters();
    };
    const holder = {
      purpose,
      nodes,
      description,
      revoked,
      release,
      order: ++this.#order,
      since: performance.now(),
    };
    for (const node of nodes) this.#lane(node).holders[purpose].add(holder);
    return holder;
  }

  #revoke(holder: Holder, node: DataNode): void {
    holder.revoked?.(node);
    holder.release(node);
  }

  /** Once one waiter is in, later ones that fit beside it overtake those between. The oldest is never overtaken. */
  #admitWaiters(): void {
    for (const lane of this.#queuedLanes) lane.queued.clear();
    this.#queuedLanes.clear();
    const overtaken: Waiter[] = [];
    let turnStarted = false;
    for (const waiter of this.#waiters) {
      if (this.#mayEnter(waiter)) {
        this.#waiters.delete(waiter);
        waiter.admit(this.#admit(waiter));
        turnStarted = true;
      } else if (turnStarted) {
        overtaken.push(waiter);
      } else {
        this.#queue(waiter);
      }
    }
    for (const waiter of overtaken) this.#queue(waiter);
  }

  #tick(): void {
    for (const waiter of this.#waiters) {
      waiter.waitedMs += TICK_MS;
      this.#dropStuckNodes(waiter);
      if (waiter.waitedMs >= PATIENCE_MS) this.#revokeSlowReaders(waiter);
      if (waiter.waitedMs >= DOUBT_WAIT_MS && this.#waiters.has(waiter)) this.#expire(waiter);
    }
    this.#admitWaiters();
    if (this.#waiters.size === 0) {
      clearInterval(this.#ticker);
      this.#ticker = undefined;
    }
  }

  #revokeSlowReaders(waiter: Waiter): void {
    for (const node of waiter.nodes) {
      let holder = this.#obstacle(waiter, node);
      while (holder?.revoked && performance.now() - holder.since >= PATIENCE_MS) {
        this.#revoke(holder, node);
        holder = this.#obstacle(waiter, node);
      }
    }
  }

  #expire(waiter: Waiter): void {
    for (const node of waiter.nodes) {
      const obstacle = this.#obstacle(waiter, node);
      const isOverdue = obstacle?.purpose === 'doubt' || waiter.waitedMs >= LONGEST_WAIT_MS;
      if (!isOverdue || !this.#isBlocked(waiter, node)) continue;
      waiter.reject(gateTimeout(node, waiter.waitedMs, obstacle?.description ?? 'others are waiting'));
      return;
    }
  }
}
