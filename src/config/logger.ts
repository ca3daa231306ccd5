import { type Logger, pino } from 'pino';
import type { LOG_FORMATS, LOG_LEVELS } from './defaults.js';

export interface LogOptions {
  readonly logLevel: (typeof LOG_LEVELS)[number];
  readonly logFormat: (typeof LOG_FORMATS)[number];
}

interface LogStream {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

interface LogRecord {
  readonly time: string;
  readonly level: string;
  readonly msg?: string;
  readonly err?: { readonly stack?: string };
}

const COLORS: Readonly<Record<string, number>> = { debug: 90, info: 32, warn: 33, error: 31, fatal: 31 };

/** Lines for people on a terminal, and one JSON object a line elsewhere. */
export function createLogger({ logLevel, logFormat }: LogOptions, stream: LogStream = process.stderr): Logger {
  const readable = logFormat === 'auto' ? stream.isTTY : logFormat === 'text';
  const colored = stream.isTTY === true && !process.env.NO_COLOR;
  return pino(
    {
      level: logLevel,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { err: describeError },
    },
    { write: (json) => void stream.write(readable ? readableLine(JSON.parse(json), colored) : json) },
  );
}

/** A driver's error also carries the statement, which may hold a password. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  return { message: error.message, code: (error as NodeJS.ErrnoException).code, stack: error.stack };
}

function readableLine({ time, level, msg = '', err, ...fields }: LogRecord, colored: boolean): string {
  const label = level.toUpperCase().padEnd(5);
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const clock = new Date(time).toTimeString().slice(0, 8);
  const cause = err === undefined ? [] : (err.stack ?? JSON.stringify(err)).split('\n');
  const [first, ...others] = [msg + details.join(''), ...cause].map(escapeControls);
  const head = `${clock} ${colored ? `\x1b[${COLORS[level] ?? 0}m${label}\x1b[0m` : label} ${first}`;
  return `${[head, ...others].join('\n    ')}\n`;
}

/** Messages quote clients' text, which must not drive the terminal. */
function escapeControls(line: string): string {
  return line.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
