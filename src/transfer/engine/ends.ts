import { setMaxListeners } from 'node:events';
import { openSink, type Sink } from '../sinks/sink.js';
import { openSource, type Source } from '../sources/source.js';
import type { Task } from '../task/task.js';
import { Mapping } from '../transform/mapping.js';

export interface TaskContext {
  readonly task: Task;
  readonly taskId: string;
  readonly scratchFolder: string;
}

/** A task's pipeline. */
export interface Ends {
  readonly source: Source;
  readonly mapping: Mapping;
  readonly sink: Sink;
  /** Aborts when the work on them is over. */
  readonly signal: AbortSignal;
}

/** Whatever was opened with the signal is closed when the work ends, however it does. */
export async function withScope<T>(
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const scope = new AbortController();
  const close = (): void => scope.abort();
  setMaxListeners(0, scope.signal);
  outer?.throwIfAborted();
  outer?.addEventListener('abort', close);
  try {
    return await work(scope.signal);
  } finally {
    outer?.removeEventListener('abort', close);
    close();
  }
}

export async function joinSink({ task, taskId }: TaskContext, source: Source, signal: AbortSignal): Promise<Ends> {
  const sink = await openSink({ task, taskId, sourceVersion: source.version, signal });
  return { source, sink, mapping: new Mapping(task, taskId, source.selection, sink.foldsCase), signal };
}

export function withEnds<T>(
  context: TaskContext,
  outer: AbortSignal | undefined,
  work: (ends: Ends) => Promise<T>,
): Promise<T> {
  return withScope(outer, async (signal) =>
    work(await joinSink(context, await openSource({ ...context, signal }), signal)),
  );
}

/** Runs the jobs together. The first to fail stops the others, and its error is thrown once they have all ended. */
export function together(outer: AbortSignal, jobs: readonly ((signal: AbortSignal) => Promise<void>)[]): Promise<void> {
  const running: Promise<void>[] = [];
  const all = withScope(outer, async (signal) => {
    running.push(...jobs.map((job) => job(signal)));
    await Promise.all(running);
  });
  return all.finally(() => Promise.allSettled(running));
}
