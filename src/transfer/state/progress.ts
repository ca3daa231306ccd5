import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { TaskError } from '../errors.js';
import type { LogPosition } from '../model/change.js';
import type { Schema } from '../model/table.js';
import type { Chunk } from '../sources/source.js';
import { readJson, writeJson } from './json-file.js';

interface StoredProgress {
  /** Of the source's server. */
  readonly identity: string;
  /** Where reading starts again. The destination may be further on, but never behind. */
  readonly position?: LogPosition;
  /** Numbers the file that holds the schema as of `position`. */
  readonly schemaVersion: number;
  /** How far the full phase is: `begun` once a row may have been written. */
  readonly copy: 'waiting' | 'begun' | 'done';
  /** Those of a destination that keeps none. */
  readonly receipts: Readonly<Record<string, string>>;
}

const PROGRESS_FILE = 'progress.json';
const CHUNKS_FILE = 'chunks.json';

function schemaFile(version: number): string {
  return `schema-${version}.json`;
}

function required<T>(path: string): T {
  const value = readJson<T>(path);
  if (value === undefined) throw new TaskError(`${path} is missing; release the task and start it again`);
  return value;
}

/** What one subtask has done, in a folder of its own. Every change is on disk when its method returns. */
export class Progress {
  #stored: StoredProgress;
  #schema: Schema;
  #chunks: readonly Chunk[] | undefined;

  constructor(private readonly folder: string) {
    this.#stored = required(join(folder, PROGRESS_FILE));
    this.#schema = required(join(folder, schemaFile(this.#stored.schemaVersion)));
    this.#chunks = readJson(join(folder, CHUNKS_FILE));
  }

  static create(folder: string, identity: string, schema: Schema, position: LogPosition | undefined): void {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeJson(join(folder, schemaFile(1)), schema);
    const stored: StoredProgress = { identity, position, schemaVersion: 1, copy: 'waiting', receipts: {} };
    writeJson(join(folder, PROGRESS_FILE), stored);
  }

  get stored(): StoredProgress {
    return this.#stored;
  }

  get schema(): Schema {
    return this.#schema;
  }

  /** Undefined until they are planned. */
  get chunks(): readonly Chunk[] | undefined {
    return this.#chunks;
  }

  planChunks(chunks: readonly Chunk[]): void {
    writeJson(join(this.folder, CHUNKS_FILE), chunks);
    this.#chunks = chunks;
  }

  update(changed: Partial<StoredProgress>): void {
    const stored = { ...this.#stored, ...changed };
    writeJson(join(this.folder, PROGRESS_FILE), stored);
    this.#stored = stored;
  }

  advance(position: LogPosition, schema: Schema): void {
    if (schema === this.#schema) {
      if (position !== this.#stored.position) this.update({ position });
      return;
    }
    const schemaVersion = this.#stored.schemaVersion + 1;
    writeJson(join(this.folder, schemaFile(schemaVersion)), schema);
    this.update({ position, schemaVersion });
    this.#schema = schema;
    for (const name of readdirSync(this.folder)) {
      if (name.startsWith('schema-') && name !== schemaFile(schemaVersion)) rmSync(join(this.folder, name));
    }
  }
}
