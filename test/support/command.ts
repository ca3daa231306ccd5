import type { ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { spawnTethered, whenEnded } from '../../src/local/tether.js';

const MAIN = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));
const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;

export interface Command {
  readonly child: ChildProcess;
  /** Resolves with `exit code N` or the signal's name, once all output has been read. */
  readonly ended: Promise<string>;
  readonly stdout: string;
  readonly stderr: string;
  /** Rejects, with the output, if the process ends first. */
  waitFor(pattern: RegExp): Promise<RegExpExecArray>;
}

export interface CommandOptions {
  readonly env?: Record<string, string>;
  readonly cwd?: string;
}

/** A process that leads its own process group and dies with the test run. */
export function runCommand(path: string, args: readonly string[], { env = {}, cwd }: CommandOptions = {}): Command {
  const child = spawnTethered({ path, env }, args, { cwd, orphanSignal: 'KILL', stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  const watchers = new Set<() => void>();
  const drained = (['stdout', 'stderr'] as const).map((name) => {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
      for (const watcher of watchers) watcher();
    });
    return new Promise((resolve) => child[name]?.once('close', resolve));
  });
  const ended = Promise.all([whenEnded(child), ...drained]).then(([ending]) => ending);
  const waitFor = (pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
        if (match === null) return;
        watchers.delete(look);
        resolve(match);
      };
      watchers.add(look);
      look();
      void ended.then((how) =>
        reject(new Error(`ended (${how}) before ${pattern}:\n${output.stdout}${output.stderr}`)),
      );
    });
  return Object.assign(output, { child, ended, waitFor });
}

/** Node with TypeScript support. */
export function runTypeScript(args: readonly string[], options?: CommandOptions): Command {
  return runCommand(process.execPath, ['--import', TSX, ...args], options);
}

/** The `floe` command, from source. */
export function runFloe(args: readonly string[], options?: CommandOptions): Command {
  return runTypeScript([MAIN, ...args], options);
}
