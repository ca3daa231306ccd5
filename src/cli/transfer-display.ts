import type { RunObserver } from '../transfer/engine/task-run.js';
import type { Finding } from '../transfer/model/finding.js';
import type { TaskStatus } from '../transfer/state/status.js';
import { findingLines, statusLines } from './transfer-text.js';

const LOG_EVERY_MS = 10_000;

/** Shows a running task: redrawn in place on a terminal, and elsewhere when its state changes and every ten seconds. */
export class RunDisplay implements RunObserver {
  #drawnLines = 0;
  #shown = { summary: '', at: 0 };

  constructor(
    private readonly out: NodeJS.WriteStream,
    private readonly json: boolean,
  ) {}

  prechecked(findings: readonly Finding[]): void {
    this.#print({ event: 'precheck', findings }, findingLines(findings));
  }

  warn(message: string): void {
    this.#print({ event: 'warning', message }, [`Warning: ${message}`]);
  }

  status(status: TaskStatus): void {
    const summary = JSON.stringify([status.state, status.error, status.subtasks.map(({ phase }) => phase)]);
    const isNews = summary !== this.#shown.summary;
    if (this.out.isTTY && !this.json) {
      // What is news stays on the screen, and may wrap; only the progress under it is redrawn.
      const lines = statusLines({ ...status, error: undefined }).map((line) =>
        line.slice(0, (this.out.columns || 80) - 1),
      );
      this.#print(status, [...(isNews && status.state === 'retrying' ? statusLines(status).slice(-1) : []), ...lines]);
      this.#drawnLines = lines.length;
    } else if (isNews || Date.now() - this.#shown.at >= LOG_EVERY_MS) {
      this.#print({ event: 'status', ...status, precheck: undefined }, statusLines(status));
    } else return;
    this.#shown = { summary, at: Date.now() };
  }

  flushed(): Promise<void> {
    return new Promise((resolve) => this.out.write('', () => resolve()));
  }

  #print(value: object, lines: readonly string[]): void {
    const erase = this.#drawnLines > 0 ? `\x1b[${this.#drawnLines}F\x1b[J` : '';
    this.#drawnLines = 0;
    this.out.write(`${erase}${this.json ? JSON.stringify(value) : lines.join('\n')}\n`);
  }
}
