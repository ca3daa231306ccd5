import type { SubtaskStatus, TaskState, TaskStatus } from '../state/status.js';
import type { TaskFolder, TaskRecord } from '../state/task-folder.js';
import { PHASES, type Task } from '../task/task.js';
import { LagMeter } from './lag.js';
import type { SubtaskMonitor } from './subtask-run.js';

/** Gathers a running task's figures into its status. */
export class Monitor {
  readonly subtasks: readonly SubtaskMonitor[];

  constructor(
    private readonly task: Task,
    private readonly record: TaskRecord,
    folder: TaskFolder,
  ) {
    const earlier = record.stage === 'checked' ? [] : (folder.readStatus()?.subtasks ?? []);
    const fresh = (name: string): SubtaskStatus => ({
      name,
      phase: task.phases[0] ?? 'done',
      chunks: { done: 0, total: 0 },
      rows: { done: 0, total: 0 },
      changes: 0,
    });
    this.subtasks = record.subtasks.map((name) => ({
      status: { ...(earlier.find((each) => each.name === name) ?? fresh(name)), changes: 0, error: undefined },
      lag: new LagMeter(),
    }));
  }

  status(state: TaskState, failure?: string): TaskStatus {
    const subtasks = this.subtasks.map(({ status, lag }) => ({ ...structuredClone(status), lagMs: lag.lagMs }));
    const lags = subtasks.flatMap(({ lagMs }) => lagMs ?? []);
    const retried = state === 'running' ? subtasks.find(({ error }) => error !== undefined)?.error : undefined;
    return {
      name: this.task.name,
      source: this.task.source.type,
      destination: this.task.destination.type,
      state: retried === undefined ? state : 'retrying',
      phase: PHASES.find((phase) => subtasks.some((subtask) => subtask.phase === phase)) ?? 'done',
      lagMs: lags.length === subtasks.length ? Math.max(...lags) : undefined,
      error: failure ?? retried,
      updatedAt: new Date().toISOString(),
      subtasks,
      precheck: this.record.precheck,
    };
  }
}
