import { setTimeout as sleep } from 'node:timers/promises';
import type { Instance } from '../instance.js';
import type { Session } from '../session/session.js';

const POLL_MS = 20;

function hasWork({ activity, transaction, client }: Session): boolean {
  return activity.sql !== undefined || transaction.active || client.isSending();
}

/** Disconnects each session once it has finished its statement or transaction. Replicas stay, to get the last commits. */
export async function drainSessions({ sessions, limits, logger }: Instance): Promise<void> {
  sessions.isDraining = true;
  const deadline = performance.now() + limits.drainTimeoutMs;
  for (;;) {
    const clients = [...sessions].filter(({ activity }) => !activity.isReplicating);
    const unfinished = clients.filter(hasWork).length;
    for (const session of clients) if (!hasWork(session)) session.client.disconnect();
    if (unfinished === 0) return;
    if (performance.now() >= deadline)
      return logger.warn({ sessions: unfinished }, 'Sessions did not finish in time, and are rolled back');
    await sleep(POLL_MS);
  }
}
