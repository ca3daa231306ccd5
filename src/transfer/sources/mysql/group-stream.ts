import { randomInt } from 'node:crypto';
import { describePosition, type Position } from '../../../binlog/codec/position.js';
import { EventStream, type LogEvent } from '../../../binlog/source/event-stream.js';
import { SqlError } from '../../../errors/sql-error.js';
import type { NodeOptions } from '../../../nodes/node-options.js';
import { TaskError } from '../../errors.js';
import { connectionError } from '../../mysql/client.js';
import type { EventGroup, EventGrouper } from './event-groups.js';

/** How much may wait for the destination before the source is left to wait instead. */
const MAX_WAITING_BYTES = 1024 * 1024;
const MAX_WAITING_GROUPS = 2000;
const CANNOT_DUMP = 1236;
const LOST_POSITION = /first log file|purged|not found|position|bogus data|truncated/i;

/** Reads a log from a position for ever. Each batch is what arrived while the one before it was being used. */
export async function* streamGroups(
  server: NodeOptions,
  from: Position,
  grouper: EventGrouper,
  signal: AbortSignal,
): AsyncGenerator<readonly EventGroup[]> {
  let waiting: EventGroup[] = [];
  let waitingBytes = 0;
  let failure: unknown;
  let wake = (): void => {};
  const event = (logged: LogEvent): void => {
    const group = grouper.take(logged);
    if (!group) return;
    waiting.push(group);
    waitingBytes += group.work?.rows.bytes ?? 0;
    if (waitingBytes >= MAX_WAITING_BYTES || waiting.length >= MAX_WAITING_GROUPS) stream.pause();
    wake();
  };
  const ended = (cause: unknown): void => {
    failure = explain(server, from, cause);
    wake();
  };
  // Any id will do that no replica has, and replicas' ids are small.
  const stream = await EventStream.open(server, randomInt(2 ** 31, 2 ** 32), from, { event, ended }).catch((error) => {
    throw connectionError(server.id, error);
  });
  const stop = (): void => stream.broken(new Error('the connection was closed'));
  signal.addEventListener('abort', stop);
  try {
    for (;;) {
      signal.throwIfAborted();
      if (waiting.length === 0 && !failure) {
        stream.resume();
        await new Promise<void>((resolve) => (wake = resolve));
      }
      if (waiting.length === 0) throw failure;
      const groups = waiting;
      [waiting, waitingBytes] = [[], 0];
      stream.resume();
      yield groups;
    }
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
    grouper.abandon();
    for (const { work } of waiting) work?.rows.discard();
  }
}

function explain({ id }: NodeOptions, from: Position, cause: unknown): Error {
  if (cause instanceof TaskError) return cause;
  if (!(cause instanceof SqlError && cause.code === CANNOT_DUMP && LOST_POSITION.test(cause.message))) {
    return connectionError(id, cause);
  }
  return new TaskError(
    `${id} no longer has its log from ${describePosition(from)} (${cause.message}); release the task and start it again`,
  );
}
