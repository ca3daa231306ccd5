import type { Failpoints } from '../failpoints/failpoints.js';
import type { DataNode } from '../nodes/data-node.js';
import type { Connections } from './connections.js';
import type { DeadlockDetector } from './deadlock-detector.js';
import type { Gate } from './gate.js';
import type { ReadLock } from './read-lock.js';
import type { Recovery } from './recovery.js';
import type { TimestampClock } from './timestamp-clock.js';
import type { XidScheme } from './xid.js';

/** What all sessions share. */
export interface Services {
  readonly nodes: readonly DataNode[];
  readonly connections: Connections;
  readonly gate: Gate;
  readonly readLock: ReadLock;
  readonly recovery: Recovery;
  readonly detector: DeadlockDetector;
  readonly clock: TimestampClock;
  readonly xids: XidScheme;
  readonly failpoints: Failpoints;
}
