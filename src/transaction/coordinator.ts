import type { Logger } from 'pino';
import type { Failpoints } from '../failpoints/failpoints.js';
import type { DataNode } from '../nodes/data-node.js';
import type { Pool } from '../nodes/pool.js';
import { Background, valueWithin } from './background.js';
import { Connections } from './connections.js';
import { DeadlockDetector } from './deadlock-detector.js';
import { highestTimestamp } from './decision-log.js';
import { Gate } from './gate.js';
import { Lookups } from './lookups.js';
import { Purge } from './purge.js';
import { ReadLock } from './read-lock.js';
import { Recovery } from './recovery.js';
import { Reservation, Seats } from './seats.js';
import type { Services } from './services.js';
import { Session } from './session.js';
import type { SessionTransaction } from './session-transaction.js';
import { createTables } from './tables.js';
import { TimestampClock } from './timestamp-clock.js';
import { XidScheme } from './xid.js';

export interface CoordinatorOptions {
  readonly nodes: readonly DataNode[];
  readonly clusterId: string;
  readonly logger: Logger;
  readonly failpoints: Failpoints;
  /** The size of each of a node's pools. */
  readonly poolSize: number;
  readonly poolWaitMs: number;
}

export interface Coordinator {
  readonly lookups: Lookups;
  /** The global binlog orders transactions by its timestamps. */
  readonly clock: TimestampClock;
  open(client: { readonly connectionId: number; readonly foundRows: boolean }): SessionTransaction;
  /** Stops the background work. Close the sessions first. */
  close(): Promise<void>;
}

/** Branches that take longer keep the gate shut for their nodes, while the other nodes serve. */
const START_RECOVERY_MS = 3000;
/** The pause between two searches for stray branches. */
const SCAN_INTERVAL_MS = 2000;
/** The pause between two purges. A node must make an XA COMMIT durable within it. */
const PURGE_INTERVAL_MS = 2000;

export async function startCoordinator(options: CoordinatorOptions): Promise<Coordinator> {
  const { nodes, logger, failpoints } = options;
  const xids = new XidScheme(options.clusterId, nodes);
  const clock = new TimestampClock();
  await Promise.all(
    nodes.map(async (node) => {
      await createTables(node);
      clock.observe(await highestTimestamp(node));
    }),
  );

  const background = new Background(logger);
  const gate = new Gate();
  const recovery = new Recovery({ xids, gate, clock, background, logger });
  try {
    await Promise.all(nodes.map((node) => recovery.scan(node)));
  } catch (error) {
    background.stop();
    throw error;
  }
  await valueWithin(START_RECOVERY_MS, recovery.drained());
  for (const node of nodes) {
    const purge = new Purge(node, nodes, recovery);
    void background.repeat(`purge decisions on node '${node.id}'`, PURGE_INTERVAL_MS, () => purge.round());
    void background.repeat(`list branches on node '${node.id}'`, SCAN_INTERVAL_MS, () => recovery.scan(node));
  }

  const connections = new Connections(recovery, background);
  const detector = new DeadlockDetector(background, logger);
  const services: Services = {
    nodes,
    connections,
    gate,
    readLock: new ReadLock(),
    recovery,
    detector,
    clock,
    xids,
    failpoints,
  };
  const seats = new Map<Pool, Seats>();
  const seatsOf = (pool: Pool): Seats => {
    let found = seats.get(pool);
    if (!found) {
      found = new Seats(options.poolSize);
      seats.set(pool, found);
    }
    return found;
  };
  return {
    clock,
    lookups: new Lookups(connections, gate),
    open({ connectionId, foundRows }) {
      const reservation = new Reservation((node) => seatsOf(node.pool(foundRows)), options.poolWaitMs);
      return new Session(services, reservation, connectionId, foundRows);
    },
    close: async () => background.stop(),
  };
}
