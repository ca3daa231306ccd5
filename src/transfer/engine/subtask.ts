import { TaskError } from '../errors.js';
import type { LogPosition } from '../model/change.js';
import { Follower } from './follower.js';
import { FullPhase } from './full-phase.js';
import type { SubtaskRun } from './subtask-run.js';

/** The full and incremental phases of one feed. With the latter, it ends only by failing. */
export async function runSubtask(run: SubtaskRun): Promise<void> {
  const { task, feed, progress, status, lag, throttles, signal } = run;
  const { identity, position } = progress.stored;
  if (position !== undefined && (identity !== feed.identity || feed.isAfter(position, await feed.head()))) {
    const cause =
      identity === feed.identity ? `its log ends before ${position}` : `it is ${feed.identity}, not ${identity}`;
    throw new TaskError(
      `the source is not the one that the task has been reading (${cause}); release the task and start it again`,
    );
  }
  if (task.phases.includes('full')) {
    status.phase = 'full';
    await new FullPhase(run).copy();
  }
  if (!task.phases.includes('incremental')) {
    status.phase = 'done';
    return;
  }
  status.phase = 'incremental';
  status.position = progress.stored.position;
  await run.together([
    Follower.follow(run, { throttle: throttles.incremental, sieve: feed.sieve() }),
    lag.watch(feed, () => status.position as LogPosition, run.advanced, signal),
  ]);
}
